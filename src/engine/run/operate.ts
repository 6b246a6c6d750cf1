import { isObservable, Observable, type OperatorFunction } from 'rxjs';
import { countOrInfinity, type Check } from '../../checks.js';
import { onAbort } from '../abort.js';
import { isAdaptive, Limit } from '../limits/concurrency.js';
import type { Outcome } from './job.js';
import type { Plan } from './plan.js';
import { Run } from './run.js';

/** Makes a work operator from a plan. Each subscription gets a run of its own. */
export function operate<S, T, O extends Outcome>(plan: Plan<T>): OperatorFunction<S, O> {
  const { concurrency, signal, stopOn } = plan;
  return (source) =>
    new Observable<Outcome>((subscriber) => {
      if (signal?.aborted) return subscriber.error(signal.reason);
      const isLive = isObservable(concurrency);
      const limit = isAdaptive(concurrency)
        ? concurrency.createLimit()
        : new Limit(isLive ? 0 : Infinity);
      const run = new Run(plan, limit, subscriber);
      const { lifetime } = run;
      if (signal) lifetime.add(onAbort(signal, () => run.abort(signal.reason)));
      if (isLive) {
        followLimit(run, concurrency, 'concurrency', countOrInfinity(0), (value) => {
          limit.value = value;
        });
      }
      lifetime.add(
        stopOn?.subscribe({ next: run.stop, error: (error: unknown) => run.abort(error) }),
      );
      run.valve.subscribe(
        source,
        {
          next: (value) => run.take(value),
          error: (error: unknown) => run.endFeed({ error }),
          complete: () => run.endFeed(),
        },
        run.feed,
      );
      run.isSubscribed = true;
      run.advance();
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
        return run.abort(error);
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
