import { ROUNDING_MS, type RefusalStreak } from './refusal-streak.js';

/** Long enough to hold two windows of two minutes. */
const HISTORY_MS = 300_000;
/** A gap need be only a little longer than a silence that was too short. */
const MARGIN = 1.1;
/** The margin where a refusal also costs a wait, so that it had better not come again soon. */
const WIDE_MARGIN = 1.5;
/** A server that is unavailable again within this many successes means a rate by it, as nginx does. */
const RELAPSE = 10;

interface Mark {
  readonly at: number;
  /** How many attempts had been accepted by then. */
  readonly accepted: number;
}

/**
 * Measures a server's rate. Whatever its limiter, a job stands at the same point of it at the end of
 * each streak of refusals. So the rate is what was accepted between two such ends, over the time between them.
 */
export class RateMeter {
  /** How many accepted attempts the last measure was taken over. */
  sample = 0;
  #accepted = 0;
  #marks: Mark[] = [];
  /** How many had been accepted as the last streak of refusals ended. */
  #acceptedByLastStreak = -Infinity;

  count(): void {
    this.#accepted++;
  }

  endStreak(): void {
    this.#acceptedByLastStreak = this.#accepted;
  }

  /** Whether a streak that ended at `endAt` was the server being down, and so has no rate to measure. */
  isOutage({ isUnavailable, heardAt }: RefusalStreak, endAt: number): boolean {
    const isRelapse = this.#accepted - this.#acceptedByLastStreak <= RELAPSE;
    return isUnavailable && endAt - heardAt > ROUNDING_MS && !isRelapse;
  }

  /** Measures from `now` on, since the time before says nothing of the server's rate. */
  restart(now: number): void {
    this.#marks = [{ at: now, accepted: this.#accepted }];
  }

  /** The gap between starts that the server takes, given that it accepted one at `endAt`. */
  measure(refusalStreak: RefusalStreak, endAt: number, isFirst: boolean): number {
    const { retryAfterMs, sureMs, lastTryAt } = refusalStreak;
    const silenceMs = refusalStreak.silenceMs + sureMs;
    // A long silence is the price of a burst, so the measure must go back to take that in.
    const early = this.#marks.filter(({ at }) => endAt - at >= 2 * silenceMs);
    const [from] = (early.length > 0 ? early.slice(-1) : this.#marks) as [Mark];
    this.sample = this.#accepted - from.accepted;
    this.#marks = this.#marks.filter(({ at }) => endAt - at < HISTORY_MS);
    this.#marks.push({ at: endAt, accepted: this.#accepted });

    const gapTo = (at: number): number => (at - from.at) / this.sample;
    // The streak of refusals really ended somewhere between the last two tries.
    if (!retryAfterMs) return Math.min(gapTo((lastTryAt + endAt) / 2), MARGIN * silenceMs);
    if (isFirst) return gapTo(endAt);
    return Math.min(gapTo(endAt), MARGIN * gapTo(lastTryAt + sureMs), WIDE_MARGIN * silenceMs);
  }
}
