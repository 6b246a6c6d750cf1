import type { Quota } from '../attempts/server-wait.js';
import { ROUNDING_MS } from './drought.js';
import type { Flight } from './flight.js';

/** Allows for one request reaching the server sooner than another. */
export const JITTER_MS = 50;
/** A stated reset is doubted if it makes each window this many times as long as it may be. */
const WORTH_A_TRIAL = 1.15;
/** A trial may fail by bad luck, and a refusal undoes one that has passed. */
const TRIALS = 3;

/**
 * Finds out whether a short window ends well before its stated reset. A timestamp is rounded up, which
 * makes two seconds of one, and a slow reply is old news. So the last request of a window's quota is
 * kept back until the window may have ended. That cannot be refused, and its reply tells.
 */
export class WindowLength {
  /** The time from a window's first start to its end, once a trial has shown it. */
  ms = Infinity;
  #hunchMs: number | undefined;
  #trial: { readonly at: number; readonly ms: number; index?: number } | undefined;
  #trialsLeft = TRIALS;

  /** Until when the last request of this window is kept back, or 0. */
  get trialAt(): number {
    return this.#trial?.at ?? 0;
  }

  /** Hears a window's first reply, where replies take `tripMs` at least. */
  stated({ resetMs, isTimestamp }: Quota, tripMs: number): void {
    const leastMs = isTimestamp ? Math.ceil(resetMs / ROUNDING_MS - 1) * ROUNDING_MS : resetMs;
    const ms = leastMs + JITTER_MS;
    const isDoubtful = leastMs >= ROUNDING_MS && tripMs + resetMs > WORTH_A_TRIAL * ms;
    this.#hunchMs = isDoubtful ? ms : undefined;
  }

  /** Hears that a window begins, with room for `size` requests. */
  opened(now: number, size: number): void {
    if (this.#trial?.index !== undefined) return;
    const ms = this.ms === Infinity ? this.#hunchMs : undefined;
    this.#trial = ms && size > 1 && this.#trialsLeft-- > 0 ? { at: now + ms, ms } : undefined;
  }

  started({ index, startedAt }: Flight): void {
    if (this.#trial && startedAt >= this.#trial.at) this.#trial.index ??= index;
  }

  ended({ index }: Flight, quota: Quota | undefined, wasRefused: boolean): void {
    if (wasRefused) this.ms = Infinity;
    if (index !== this.#trial?.index) return;
    if (quota && quota.remaining > 0) this.ms = this.#trial.ms;
    this.#trial = undefined;
  }
}
