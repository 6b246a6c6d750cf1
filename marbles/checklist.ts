import { EMPTY, from, NEVER, Observable, of, range, Subject, take, tap, throwError } from 'rxjs';
import { HookError, isRejected, pull, TaskQueue, UnacceptedError } from '../src';
import {
  after,
  at,
  counter,
  failAfter,
  failing,
  letters,
  marbles,
  now,
  record,
  results,
  spyOnStarts,
} from './helpers';

/**
 * What every work operator must do. `serial(task, options)` is the operator, set up so that it calls
 * `task` for one source value at a time. `unaccepted` is what that task gives the operator for 'b'.
 */
export function itKeepsTheCommonPromises(serial, { unaccepted = 'b' as unknown } = {}) {
  const abc = from('abc');

  it(
    'completes empty on an empty source',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const source = cold('--|');
      expectObservable(source.pipe(serial(of))).toBe('--|');
      expectSubscriptions(source.subscriptions).toBe('^-!');
    }),
  );

  it(
    'stays open on a source that never ends',
    marbles(({ expectObservable }) => {
      expectObservable(NEVER.pipe(serial(of))).toBe('-');
    }),
  );

  it(
    'runs the items that wait before it passes on a source error',
    marbles(({ cold, expectObservable }) => {
      const outcomes$ = cold('ab#').pipe(
        serial((item) => after(3, item)),
        letters(),
      );
      expectObservable(outcomes$).toBe('---a--(b#)');
    }),
  );

  it(
    'makes a task that errors or throws an outcome with the very reason',
    marbles(({ flush }) => {
      const reason = { status: 500 };
      const tasks = {
        a: () => throwError(() => reason),
        b: () => {
          throw undefined;
        },
        c: () => 'C',
      };
      const { values } = record(abc.pipe(serial((item) => tasks[item]())));
      flush();
      expect(values.map(({ status }) => status)).toEqual(['rejected', 'rejected', 'fulfilled']);
      expect(values[0].reason).toBe(reason);
      expect(values[1]).toEqual(
        jasmine.objectContaining({ reason: undefined, index: 1, attempts: 1 }),
      );
    }),
  );

  it('tells a value, no value and undefined apart', () => {
    const { values } = record(of(of(1), EMPTY, of(undefined)).pipe(serial((work) => work)));
    expect(results(values)).toEqual([1, 'EmptyError', undefined]);
  });

  it('takes the last value of an Observable, and flattens nothing else', () => {
    const { values } = record(of(of(1, 2), [3, 4], 'five', null).pipe(serial((work) => work)));
    expect(results(values)).toEqual([2, [3, 4], 'five', null]);
  });

  it(
    'cancels everything when unsubscribed',
    marbles(({ cold, expectObservable, expectSubscriptions, flush }) => {
      const source = cold('abc------|');
      const work = cold('---(x|)');
      const signals: AbortSignal[] = [];
      const task = (_, { signal }) => (signals.push(signal), work);
      expectObservable(source.pipe(serial(task), letters()), '-----!').toBe('---x');
      expectSubscriptions(source.subscriptions).toBe('^----!');
      expectSubscriptions(work.subscriptions).toBe(['^--!', '---^-!']);
      flush();
      expect(signals.map(({ aborted }) => aborted)).toEqual([false, true]);
    }),
  );

  it('stops reading a synchronous source when cut by take', () => {
    const ids = counter();
    const { values } = record(
      from(ids()).pipe(
        serial((id) => id),
        take(3),
      ),
    );
    expect(results(values)).toEqual([0, 1, 2]);
    expect(ids.read).toBe(3);
  });

  it('calls nothing until subscribed, and keeps its state per subscription', () => {
    const task = spyOnStarts((_, { index }) => index);
    const outcomes$ = abc.pipe(serial(task));
    expect(task.items).toEqual([]);
    expect(results(record(outcomes$).values)).toEqual([0, 1, 2]);
    expect(results(record(outcomes$).values)).toEqual([0, 1, 2]);
  });

  it(
    'tears a task down before its successor starts',
    marbles(({ flush }) => {
      const log: string[] = [];
      const task = (item) =>
        new Observable((subscriber) => {
          log.push(`start ${item}`);
          (item === 'b' ? of(item) : after(1)).subscribe((value) => {
            subscriber.next(value);
            subscriber.complete();
          });
          return () => log.push(`end ${item}`);
        });
      record(abc.pipe(serial(task)));
      flush();
      expect(log).toEqual(['start a', 'end a', 'start b', 'end b', 'start c', 'end c']);
    }),
  );

  it(
    'survives one slow task followed by 100,000 synchronous ones',
    marbles(({ flush }) => {
      const seen = record(range(100_001).pipe(serial((n) => (n === 0 ? after(1, n) : of(n)))));
      flush();
      expect(seen.values.filter(({ value }, index) => value === index).length).toBe(100_001);
      expect(seen.endedAt).toBe(1);
    }),
  );

  it('lets a subscriber feed the source 50,000 times', () => {
    const source = new Subject<number>();
    const feed = ({ value }) => (value < 50_000 ? source.next(value + 1) : source.complete());
    const seen = record(
      source.pipe(
        serial((n) => n),
        tap(feed),
      ),
    );
    source.next(1);
    expect(seen.values.length).toBe(50_000);
    expect(seen.endedAt).toBeDefined();
  });

  it(
    'stops gracefully on stopOn, stopWhen and context.stop()',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const task = (item) => after(3, item);
      const source = cold('a---------b|');
      expectObservable(source.pipe(serial(task, { stopOn: cold('-s') }), letters())).toBe(
        '---(a|)',
      );
      expectSubscriptions(source.subscriptions).toBe('^!');

      const stopping = (item, { stop }) => (stop(), task(item));
      expectObservable(cold('ab|').pipe(serial(stopping), letters())).toBe('---(a|)');
      const fails = serial(() => failAfter(3, 'no'), { stopWhen: isRejected });
      expectObservable(cold('a----b|').pipe(fails, letters())).toBe('---(X|)');
    }),
  );

  it(
    'errors with the reason of its signal, after cancelling',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const controller = new AbortController();
      const work = cold('---(x|)');
      at(4, () => controller.abort('enough'));
      const outcomes$ = abc.pipe(
        serial(() => work, { signal: controller.signal }),
        letters(),
      );
      expectObservable(outcomes$).toBe('---x#', undefined, 'enough');
      expectObservable(outcomes$, '------^').toBe('------#', undefined, 'enough');
      expectSubscriptions(work.subscriptions).toBe(['^--!', '---^!']);
    }),
  );

  it(
    'times an attempt out, retries it and frees the slot',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const hung = cold('-x');
      const options = { timeoutMs: 3, retry: { retries: 1, delayMs: 2, jitter: false } };
      const outcomes$ = from('ab').pipe(
        serial((item) => (item === 'a' ? hung : after(1, item)), options),
      );
      expectObservable(outcomes$.pipe(letters())).toBe('--------X(b|)');
      expectSubscriptions(hung.subscriptions).toBe(['^--!', '-----^--!']);
    }),
  );

  it('fails an attempt whose value is not accepted', () => {
    const { values } = record(
      abc.pipe(serial((item) => item, { accept: (value) => of(value !== 'b') })),
    );
    expect(results(values)).toEqual(['a', 'UnacceptedError', 'c']);
    expect(values[1].reason).toBeInstanceOf(UnacceptedError);
    expect(values[1].reason.value).toEqual(unaccepted);
  });

  it(
    'holds the slot for onSettled, and rejects if that fails',
    marbles(({ cold, flush }) => {
      const task = spyOnStarts();
      const onSettled = ({ value }) => cold(value === 'b' ? '--#' : '--|');
      const { values } = record(abc.pipe(serial(task, { onSettled })));
      flush();
      expect(task.times).toEqual([0, 2, 4]);
      expect(results(values)).toEqual(['a', 'HookError', 'c']);
      expect(values[1].reason).toBeInstanceOf(HookError);
      expect([values[1].reason.cause, values[1].reason.origin.value]).toEqual(['error', 'b']);
    }),
  );

  it(
    'passes every attempt through its rate limit and its queue',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ paused: true });
      const task = spyOnStarts(failing('once'));
      const options = {
        queue,
        rateLimit: { limit: 1, intervalMs: 10 },
        retry: { retries: 1, delayMs: 0 },
      };
      const { values } = record(of('a').pipe(serial(task, options)));
      at(5, () => queue.resume());
      flush();
      expect(task.times[0]).toBeGreaterThanOrEqual(5);
      expect(task.times[1] - task.times[0]).toBe(10);
      expect(values.map(({ attempts }) => attempts)).toEqual([2]);
    }),
  );

  it(
    'leaves no timer when unsubscribed during a backoff',
    marbles(({ flush }) => {
      const task = spyOnStarts(failing('once'));
      const { subscription } = record(
        of('a').pipe(serial(task, { retry: { retries: 1, jitter: false } })),
      );
      at(100, () => subscription.unsubscribe());
      flush();
      expect(task.times).toEqual([0]);
      expect(now()).toBe(100);
    }),
  );

  it(
    'reads a pulled source no further than it needs',
    marbles(({ flush }) => {
      const ids = counter();
      const { subscription } = record(pull(ids).pipe(serial(() => after(10))));
      at(35, () => subscription.unsubscribe());
      flush();
      // Four have started, and `batched` also has its next array ready.
      expect([4, 5]).toContain(ids.read);
    }),
  );
}
