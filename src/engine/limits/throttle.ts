import { aPeriod, count, shape, type Check } from '../../checks.js';
import type { AlarmClock } from './alarm-clock.js';

/**
 * A quota: the attempts that start within any `intervalMs` cost at most `limit` together. It delays
 * work and never drops it. Retries count. Give an array of them to keep several quotas at once.
 *
 * @example
 * ```ts
 * const tenASecond: RateLimit = { limit: 10, intervalMs: 1_000 };
 * ```
 */
export interface RateLimit {
  /** The most that the starts in one window may cost, from 1. A start costs 1 by default. */
  limit: number;
  /** The window's length in milliseconds, above 0. */
  intervalMs: number;
}

export type RateLimits = RateLimit | readonly RateLimit[] | undefined;

const aWindow = shape({ limit: count(1), intervalMs: aPeriod }, 'limit', 'intervalMs');

export const aRateLimit: Check = (value, label) => {
  if (!Array.isArray(value)) return aWindow(value, label);
  for (const [index, window] of value.entries()) aWindow(window, `${label}[${index}]`);
};

/** A copy of the option, as a list. */
export function windowsOf(rateLimit: RateLimits = []): RateLimit[] {
  return [rateLimit].flat().map(({ limit, intervalMs }) => ({ limit, intervalMs }));
}

/** The error for a cost that no waiting could make fit, if it is one. */
export function costError(cost: number, windows: readonly RateLimit[]): RangeError | undefined {
  const window = windows.find(({ limit }) => cost > limit);
  return window && new RangeError(`A cost of ${cost} is above the rate limit of ${window.limit}`);
}

/** Lets ten costs of 0.1 fit a limit of 1 in spite of rounding. */
const ROUNDING = 1e-9;

/** What time allows: sliding windows of rate, and the wait that a server has asked for. */
export class Throttle {
  /** The cost of attempts that have passed here and wait elsewhere. It is dated when they start. */
  reserved = 0;
  /** When the server's wait ends, until that has passed. */
  heldUntil: number | undefined;
  /** Recent starts, each with the total cost up to and including it. */
  readonly #starts: { at: number; total: number }[] = [];
  readonly #windows: readonly RateLimit[];
  readonly #longestMs: number;
  readonly #clock: AlarmClock;

  constructor(clock: AlarmClock, windows: readonly RateLimit[]) {
    this.#clock = clock;
    this.#windows = windows;
    this.#longestMs = Math.max(0, ...windows.map(({ intervalMs }) => intervalMs));
  }

  /** When nothing that has happened here will matter any more. */
  get expiresAt(): number {
    return Math.max(this.heldUntil ?? 0, (this.#starts.at(-1)?.at ?? 0) + this.#longestMs);
  }

  /** When `cost` may start, if not now. It is `Infinity` if time alone will not help. */
  blockedUntil(cost: number): number | undefined {
    if (!this.#longestMs && !this.heldUntil) return undefined;
    const now = this.#clock.now();
    if (this.heldUntil && this.heldUntil > now) return this.heldUntil;
    this.heldUntil = undefined;
    let opensAt = now;
    for (const { limit, intervalMs } of this.#windows) {
      const excess = this.#total + this.reserved + cost - limit * (1 + ROUNDING);
      if (excess > 0) opensAt = Math.max(opensAt, this.#timeOfTotal(excess) + intervalMs);
    }
    return opensAt > now ? opensAt : undefined;
  }

  spend(cost: number): void {
    if (!this.#longestMs) return;
    const now = this.#clock.now();
    const starts = this.#starts;
    // Old starts go half a log at a time, which takes constant time for each.
    const half = starts.length >> 1;
    const middle = starts[half];
    if (middle && middle.at + this.#longestMs <= now) {
      starts.splice(0, half + 1);
      for (const start of starts) start.total -= middle.total;
    }
    starts.push({ at: now, total: this.#total + cost });
  }

  /** Allows no start for `ms` from now, unless a longer wait is in force. */
  hold(ms: number): void {
    if (ms > 0) this.heldUntil = Math.max(this.heldUntil ?? 0, this.#clock.now() + ms);
  }

  get #total(): number {
    return this.#starts.at(-1)?.total ?? 0;
  }

  /** When the starts had first cost `total`. */
  #timeOfTotal(total: number): number {
    const starts = this.#starts;
    let low = 0;
    for (let high = starts.length; low < high;) {
      const middle = (low + high) >> 1;
      if ((starts[middle]?.total as number) < total) low = middle + 1;
      else high = middle;
    }
    return starts[low]?.at ?? Infinity;
  }
}
