import { aPeriod, count, kind, shape, type Check, type Checks } from '../../checks.js';
import type { AlarmClock } from './alarm-clock.js';
import { slidingWindow, tokenBucket, type Meter } from './meters.js';

/**
 * A quota: the attempts that start within any `intervalMs` cost at most `limit` together. With
 * `burst` it is a token bucket instead. It delays work and never drops it. Retries count. Give an
 * array of them to keep several quotas at once.
 *
 * @example
 * ```ts
 * const tenASecond: RateLimit = { limit: 10, intervalMs: 1_000 };
 * const oneEvery100Ms: RateLimit = { limit: 10, intervalMs: 1_000, burst: 1 };
 * ```
 */
export interface RateLimit {
  /** The most that the starts in one window may cost, from 1. A start costs 1 by default. */
  limit: number;
  /** The window's length in milliseconds, above 0. */
  intervalMs: number;
  /**
   * Makes it a token bucket that holds this much, from 1. The bucket starts full, and refills steadily
   * by `limit` in each `intervalMs`. 1 spaces the starts evenly. Default: a sliding window.
   */
  burst?: number | undefined;
  /** With `'attempts'`, each attempt counts 1 here, whatever its `cost`. Default `'cost'`. */
  counts?: 'cost' | 'attempts' | undefined;
}

export type RateLimits = RateLimit | readonly RateLimit[] | undefined;

const aWindow = shape(
  {
    limit: count(1),
    intervalMs: aPeriod,
    burst: count(1),
    counts: kind('"cost" or "attempts"', (value) => value === 'cost' || value === 'attempts'),
  } satisfies Checks<RateLimit>,
  'limit',
  'intervalMs',
);

export const aRateLimit: Check = (value, label) => {
  if (!Array.isArray(value)) return aWindow(value, label);
  for (const [index, window] of value.entries()) aWindow(window, `${label}[${index}]`);
};

/** A copy of the option, as a list. */
export function rateLimitsOf(rateLimit: RateLimits = []): RateLimit[] {
  return [rateLimit]
    .flat()
    .map(({ limit, intervalMs, burst, counts }) => ({ limit, intervalMs, burst, counts }));
}

/** The error for a cost that no waiting could make fit, if it is one. */
export function costError(cost: number, rateLimits: readonly RateLimit[]): RangeError | undefined {
  const window = rateLimits.find(
    ({ limit, burst = limit, counts }) => counts !== 'attempts' && cost > burst,
  );
  return (
    window &&
    new RangeError(
      `A cost of ${cost} is above the ${window.burst ? 'burst' : 'rate limit'} of ${window.burst ?? window.limit}`,
    )
  );
}

/** What time allows: the quotas of `rateLimit`, and the wait that a server has asked for. */
export class RateLimiter {
  /** When the server's wait ends, until that has passed. */
  retryAfterUntil: number | undefined;
  readonly #meters: readonly (readonly [Meter, RateLimit['counts']])[];
  readonly #clock: AlarmClock;

  constructor(clock: AlarmClock, rateLimits: readonly RateLimit[]) {
    this.#clock = clock;
    this.#meters = rateLimits.map(({ limit, intervalMs, burst, counts }) => [
      burst ? tokenBucket(limit, intervalMs, burst) : slidingWindow(limit, intervalMs),
      counts,
    ]);
  }

  /** When nothing that has happened here will matter any more. */
  get expiresAt(): number {
    return Math.max(
      this.retryAfterUntil ?? 0,
      ...this.#meters.map(([meter]) => meter.availableAt()),
    );
  }

  /**
   * When `attempts` attempts that cost `cost` together may start, if not now. It is `Infinity` if time
   * alone will not help.
   */
  blockedUntil(cost: number, attempts = 1): number | undefined {
    if (!this.#meters.length && !this.retryAfterUntil) return undefined;
    const now = this.#clock.now();
    if (this.retryAfterUntil && this.retryAfterUntil > now) return this.retryAfterUntil;
    this.retryAfterUntil = undefined;
    let opensAt = now;
    for (const [meter, counts] of this.#meters) {
      opensAt = Math.max(opensAt, meter.availableAt(counts === 'attempts' ? attempts : cost));
    }
    return opensAt > now ? opensAt : undefined;
  }

  spend(cost: number): void {
    for (const [meter, counts] of this.#meters) {
      meter.spend(counts === 'attempts' ? 1 : cost, this.#clock.now());
    }
  }

  /** Allows no start for `ms` from now, unless a longer wait is in force. */
  applyRetryAfter(ms: number): void {
    if (ms > 0) this.retryAfterUntil = Math.max(this.retryAfterUntil ?? 0, this.#clock.now() + ms);
  }
}
