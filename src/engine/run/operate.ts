import { isObservable, Observable, type OperatorFunction } from 'rxjs';
import { countOrInfinity } from '../../checks.js';
import { onAbort } from '../abort.js';
import { isAdaptive, ConcurrencyLimit } from '../limits/concurrency.js';
import { followLimit } from './follow-limit.js';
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
        : new ConcurrencyLimit(isLive ? 0 : Infinity);
      const run = new Run(plan, limit, subscriber);
      if (signal) run.addTeardown(onAbort(signal, () => run.abort(signal.reason)));
      if (isLive) {
        followLimit(run, concurrency, 'concurrency', countOrInfinity(0), (value) => {
          limit.value = value;
        });
      }
      run.addTeardown(
        stopOn?.subscribe({ next: run.stop, error: (error: unknown) => run.abort(error) }),
      );
      run.subscribeTo(source);
    }) as Observable<O>;
}
