import { isObservable, Observable, type OperatorFunction } from 'rxjs';
import { onAbort } from '../abort.js';
import { countOrInfinity, type Check } from '../../checks.js';
import { createLimit } from '../limits/concurrency.js';
import type { Outcome } from './job.js';
import type { Plan } from './plan.js';
import { Run } from './run.js';

/**
 * Makes a work operator from a plan. `prepare` is called for each subscription, before anything can
 * start, to give the run an intake, a pace or a line of the operator's own.
 */
export function operate<S, T, O extends Outcome<T>>(
  plan: Plan<T>,
  prepare?: (run: Run<T>) => void,
): OperatorFunction<S, O> {
  const { concurrency = Infinity, signal, stopOn } = plan;
  return (source) =>
    new Observable<Outcome<T>>((subscriber) => {
      if (signal?.aborted) {
        subscriber.error(signal.reason);
        return;
      }
      const limit = createLimit(isObservable(concurrency) ? 0 : concurrency);
      const run = new Run(plan, limit, subscriber);
      if (signal) run.lifetime.add(onAbort(signal, () => run.abort(signal.reason)));
      prepare?.(run);
      if (isObservable(concurrency)) {
        followLimit(run, concurrency, 'concurrency', countOrInfinity(0), (value) => {
          limit.value = value;
        });
      }
      if (stopOn) {
        run.lifetime.add(
          stopOn.subscribe({ next: run.stop, error: (error: unknown) => run.abort(error) }),
        );
      }
      run.valve.subscribe(
        source,
        {
          next: (value) => run.take(value),
          error: (error: unknown) => run.endFeed({ error }),
          complete: () => run.endFeed(),
        },
        run.feed,
      );
    }) as Observable<O>;
}

/** Applies each value of a limit that changes. Until the first one, it stands at 0. */
export function followLimit<T>(
  run: Run<T>,
  limit$: Observable<number>,
  option: string,
  check: Check,
  apply: (value: number) => void,
): void {
  const label = `${run.plan.name}: ${option}`;
  let latest: number | undefined;
  const subscription = limit$.subscribe({
    next(value) {
      try {
        check(value, `${label} values`);
      } catch (error) {
        run.abort(error);
        return;
      }
      apply((latest = value));
      run.advance();
    },
    error: (error: unknown) => run.abort(error),
    complete() {
      if (latest) return;
      const how = latest === 0 ? 'at 0' : 'with no value';
      run.deadEnd = new RangeError(`${label} completed ${how}, so waiting items can never start`);
      run.advance();
    },
  });
  run.lifetime.add(subscription);
}
