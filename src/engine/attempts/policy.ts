import { asyncScheduler, type SchedulerLike, type Subscription } from 'rxjs';
import { AlarmClock } from '../limits/alarm-clock.js';
import { ConcurrencyLimit } from '../limits/concurrency.js';
import { Limiter, type LimiterOptions } from '../limits/limiter.js';
import { rateLimitsOf, type RateLimits } from '../limits/rate-limiter.js';
import { retryOf, type Retry, type RetryOptions } from './retry.js';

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

interface PolicyOptions {
  readonly scheduler?: SchedulerLike | undefined;
  readonly timeoutMs?: number | undefined;
  readonly retry?: number | RetryOptions<never> | undefined;
  readonly rateLimit?: RateLimits;
  readonly queue?: { connect(options: LimiterOptions, owner: Subscription): Limiter } | undefined;
}

/** The policy of one subscription. `wake` is called when an attempt has stopped waiting. */
export function createPolicy(
  options: PolicyOptions,
  owner: Subscription,
  wake: () => void,
  limit = new ConcurrencyLimit(Infinity),
): Policy {
  const { timeoutMs, rateLimit, queue, scheduler = asyncScheduler } = options;
  const retry = retryOf(options.retry);
  const clock = new AlarmClock(scheduler);
  const own: LimiterOptions = { clock, rateLimits: rateLimitsOf(rateLimit), limit, wake };
  // `retry` needs one for the hold that a server's wait puts on the other starts.
  const needsLimiter = rateLimit ?? retry ?? 'createGovernor' in limit;
  const limiter = queue?.connect(own, owner) ?? (needsLimiter ? new Limiter(own) : undefined);
  return { scheduler, timeoutMs, retry, limiter, owner };
}
