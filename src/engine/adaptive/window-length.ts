import type { Quota } from '../attempts/server-wait.js';
import { ROUNDING_MS } from './refusal-streak.js';
import type { Attempt } from './attempt.js';

/** Allows for one request reaching the server sooner than another. */
export const JITTER_MS = 50;
/** The same, where the first request's reply has shown how late it was. */
const MARGIN_MS = 20;
/** A stated reset is doubted if it makes each window this many times as long as it may be. */
const WORTH_A_TRIAL = 1.15;
/** A trial may fail by bad luck. */
const TRIALS = 3;

/** Whether a window lasts `ms`, to be tried at the time `at`. */
interface Trial {
  at: number;
  readonly ms: number;
  /** The attempt that tries it, and what remained of the quota before that. */
  attempt?: { readonly index: number; readonly remaining: number };
}

/**
 * Finds out whether a short window ends well before its stated reset. A timestamp is rounded up, which
 * makes two seconds of one, and a slow reply is old news. So the last request of a window's quota is
 * kept back until the window may have ended. That cannot be refused, and its reply tells.
 */
export class WindowLength {
  /** The time from a window's first start to its end, once a trial has shown it. */
  ms = Infinity;
  #hunchMs: number | undefined;
  #trial: Trial | undefined;
  #trialsLeft = TRIALS;
  #misses = 0;

  /** Until when the last request of this window is kept back, or 0. */
  get trialAt(): number {
    return this.#trial?.at ?? 0;
  }

  /** Hears a window's first reply, where replies take `tripMs` at least. */
  stated({ resetMs, isTimestamp }: Quota, tripMs: number, now: number): void {
    const trial = this.#trial;
    if (trial) trial.at = Math.max(trial.at, now - tripMs + trial.ms + MARGIN_MS);
    const leastMs = isTimestamp ? Math.ceil(resetMs / ROUNDING_MS - 1) * ROUNDING_MS : resetMs;
    const isDoubtful =
      leastMs >= ROUNDING_MS && tripMs + resetMs > WORTH_A_TRIAL * (leastMs + JITTER_MS);
    this.#hunchMs = isDoubtful ? leastMs : undefined;
  }

  /** Hears that a window begins, with room for `size` requests. */
  opened(now: number, size: number): void {
    if (this.#trial?.attempt) return;
    const ms = this.ms === Infinity ? this.#hunchMs : undefined;
    this.#trial =
      ms && size > 1 && this.#trialsLeft-- > 0 ? { at: now + ms + JITTER_MS, ms } : undefined;
  }

  /** Hears that a window was not over when it was taken to be. */
  missed(): void {
    if (this.ms < Infinity) this.ms += JITTER_MS * 2 ** this.#misses++;
  }

  started({ index, startedAt }: Attempt, remaining: number): void {
    if (this.#trial && startedAt >= this.#trial.at) this.#trial.attempt ??= { index, remaining };
  }

  ended({ index }: Attempt, quota: Quota | undefined): void {
    const trial = this.#trial;
    if (index !== trial?.attempt?.index) return;
    if (quota && quota.remaining >= trial.attempt.remaining) this.ms = trial.ms + MARGIN_MS;
    this.#trial = undefined;
  }
}
