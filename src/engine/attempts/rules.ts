import { asyncScheduler, type SchedulerLike, type Subscription } from 'rxjs';
import { aPeriod, aScheduler, hasMethod, kind, type Checks } from '../../checks.js';
import type { Entrance } from '../limits/entrance.js';
import { aRateLimit, type RateLimit } from '../limits/rate-window.js';
import { Turnstile } from '../limits/turnstile.js';
import type { AttemptRules } from './execution.js';
import { aRetry, retryPolicy, type RetryOptions } from './retry.js';

/** The options that govern attempts, as the engine sees them. */
export interface AttemptSettings {
  readonly timeoutMs?: number | undefined;
  readonly retry?: number | RetryOptions | undefined;
  readonly rateLimit?: RateLimit | undefined;
  readonly queue?:
    | { openEntrance(own: Entrance | undefined, owner: Subscription, wake: () => void): Entrance }
    | undefined;
  readonly scheduler?: SchedulerLike | undefined;
}

export const attemptChecks: Checks<AttemptSettings> = {
  timeoutMs: aPeriod,
  retry: aRetry,
  rateLimit: aRateLimit,
  queue: kind('a TaskQueue', (value) => hasMethod(value, 'openEntrance')),
  scheduler: aScheduler,
};

/** The rules of one subscription. `wake` is called when an attempt may have stopped waiting. */
export function createRules(
  settings: AttemptSettings,
  owner: Subscription,
  wake: () => void,
): AttemptRules {
  const { timeoutMs, rateLimit, queue, scheduler = asyncScheduler } = settings;
  const retry = retryPolicy(settings.retry);
  // `retry` needs a turnstile for the hold that a `Retry-After` puts on the other starts.
  const own = rateLimit || retry ? new Turnstile(scheduler, rateLimit, wake) : undefined;
  return { scheduler, timeoutMs, retry, entrance: queue?.openEntrance(own, owner, wake) ?? own };
}
