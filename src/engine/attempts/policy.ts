import { asyncScheduler, type SchedulerLike, type Subscription } from 'rxjs';
import { aPeriod, aScheduler, hasMethod, kind, type Checks } from '../../checks.js';
import type { AttemptOptions } from '../../options.js';
import { AlarmClock } from '../limits/alarm-clock.js';
import { Limit } from '../limits/concurrency.js';
import { Limiter } from '../limits/limiter.js';
import { aRateLimit, windowsOf } from '../limits/throttle.js';
import { aRetry, retryOf, type Retry } from './retry.js';

/** What governs the attempts of a task. */
export interface Policy {
  readonly scheduler: SchedulerLike;
  readonly timeoutMs?: number | undefined;
  readonly retry?: Retry | undefined;
  /** What each attempt must pass. There is one wherever there is a `retry`. */
  readonly limiter?: Limiter | undefined;
  /** The subscriber for whom the work is done. */
  readonly owner?: Subscription | undefined;
}

export const attemptChecks: Checks<AttemptOptions> = {
  timeoutMs: aPeriod,
  retry: aRetry,
  rateLimit: aRateLimit,
  queue: kind('a TaskQueue', (value) => hasMethod(value, 'connect')),
  scheduler: aScheduler,
};

/** The policy of one subscription. `wake` is called when an attempt has stopped waiting. */
export function createPolicy(
  options: AttemptOptions<never>,
  owner: Subscription,
  wake: () => void,
  limit = new Limit(Infinity),
): Policy {
  const { timeoutMs, rateLimit, queue, scheduler = asyncScheduler } = options;
  const retry = retryOf(options.retry);
  let limiter: Limiter | undefined;
  // `retry` needs one for the hold that a server's wait puts on the other starts.
  if (rateLimit || retry || queue || 'record' in limit) {
    limiter = new Limiter(new AlarmClock(scheduler), windowsOf(rateLimit), limit, wake);
    limiter.next = queue?.connect(owner, () => {
      limiter?.advance();
      wake();
    });
  }
  return { scheduler, timeoutMs, retry, limiter, owner };
}
