import {
  asyncScheduler,
  defer,
  map,
  of,
  switchMap,
  throwError,
  timer,
  type Observable,
} from 'rxjs';
import { TestScheduler, type RunHelpers } from 'rxjs/testing';

/** Runs `body` in virtual time and fails the spec on any marble that differs. */
export function marbles(body: (helpers: RunHelpers) => void) {
  return () => {
    new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(body);
  };
}

export const now = () => asyncScheduler.now();

/** Virtual time, read from a clock that is off by `errorMs`. */
export function faultyClock() {
  const scheduler = {
    errorMs: 0,
    now: () => now() + scheduler.errorMs,
    schedule: asyncScheduler.schedule.bind(asyncScheduler),
  };
  return scheduler;
}

export const at = (ms: number, action: () => unknown) =>
  asyncScheduler.schedule(() => void action(), ms);

export const after = <T = string>(ms: number, value?: T) => timer(ms).pipe(map(() => value as T));

export const failAfter = (ms: number, reason: unknown) =>
  timer(ms).pipe(switchMap(() => throwError(() => reason)));

/** Shows a fulfilled outcome as its value and a rejected one as `X`, to fit a marble diagram. */
export const letters = () => map(({ status, value }) => (status === 'fulfilled' ? value : 'X'));

/** Wraps a task so that it notes when it is called, in `times`, and for what, in `items`. */
export function spyOnStarts(task: (item, context) => unknown = (item) => of(item)) {
  const spy = Object.assign(
    (item?, context?) => {
      spy.times.push(now());
      spy.items.push(item);
      return task(item, context);
    },
    { times: [] as number[], items: [] as unknown[] },
  );
  return spy;
}

/** Subscribes, and notes all that comes. */
export function record<T>(source: Observable<T>) {
  const seen = { values: [] as T[], error: undefined, endedAt: undefined as number | undefined };
  const subscription = source.subscribe({
    next: (value) => seen.values.push(value),
    error: (error: unknown) => Object.assign(seen, { error, endedAt: now() }),
    complete: () => (seen.endedAt = now()),
  });
  return Object.assign(seen, { subscription });
}

/** Each outcome's value, or the name of its error, or else its reason. */
export const results = (outcomes) =>
  outcomes.map(({ status, value, reason }) =>
    status === 'fulfilled' ? value : (reason?.name ?? reason),
  );

/** A task that fails with each reason in turn, and then gives its item. */
export const failing =
  (...reasons: unknown[]) =>
  (item, { attempt }) =>
    defer(() => (attempt <= reasons.length ? throwError(() => reasons[attempt - 1]) : of(item)));

export const reply = (status: number, retryAfter?: string) =>
  new Response(null, {
    status,
    headers: retryAfter === undefined ? {} : { 'Retry-After': retryAfter },
  });

/** An endless source of 0, 1, 2… that counts how far it was read. */
export function counter() {
  const source = Object.assign(
    function* () {
      for (;;) yield source.read++;
    },
    { read: 0 },
  );
  return source;
}

/** When each item of `spyOnStarts` last started. */
export const startsOf = ({ items, times }) =>
  Object.fromEntries(items.map((item, position) => [item, times[position]]));
