import { aPeriod, count, shape } from '../../checks.js';
import { Fifo } from '../structures/fifo.js';

/**
 * A quota: no sliding window of `intervalMs` holds starts that cost more than `limit`. It delays
 * work and never drops it. Retries count.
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

export const aRateLimit = shape({ limit: count(1), intervalMs: aPeriod }, 'limit', 'intervalMs');

/** Lets ten costs of 0.1 fit a limit of 1 in spite of rounding. */
const ROUNDING = 1e-9;

/**
 * The starts of the last interval. Cost is reserved on admission and only dated when the task is
 * called, so attempts that go on to wait elsewhere cannot bunch up beyond the limit.
 */
export class RateWindow {
  readonly limit: number;
  readonly #intervalMs: number;
  readonly #starts = new Fifo<{ expiresAt: number; cost: number }>();
  #taken = 0;

  constructor({ limit, intervalMs }: RateLimit) {
    this.limit = limit;
    this.#intervalMs = intervalMs;
  }

  /** `now` if `cost` fits; otherwise when to ask again, or `Infinity` if time alone will not help. */
  opensAt(cost: number, now: number): number {
    let oldest;
    while ((oldest = this.#starts.peek()) && oldest.expiresAt <= now) {
      this.#starts.shift();
      this.release(oldest.cost);
    }
    const fits = this.#taken + cost <= this.limit * (1 + ROUNDING);
    return fits ? now : (oldest?.expiresAt ?? Infinity);
  }

  reserve(cost: number): void {
    this.#taken += cost;
  }

  release(cost: number): void {
    this.#taken -= cost;
  }

  /** Dates a reservation, which then expires by itself. */
  spend(cost: number, now: number): void {
    this.#starts.push({ expiresAt: now + this.#intervalMs, cost });
  }
}
