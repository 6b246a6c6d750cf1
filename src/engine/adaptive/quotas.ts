import { isOverloaded } from '../attempts/http-reply.js';
import type { Quota } from '../attempts/server-wait.js';
import { QuotaTracker } from './quota-tracker.js';
import { ROUNDING_MS } from './refusal-streak.js';
import type { Attempt } from './attempt.js';

/** How an attempt ended. */
interface Reply {
  readonly ok: boolean | undefined;
  readonly result: unknown;
  readonly quotas: readonly Quota[];
  /** A reset that is further off than this is not waited for. */
  readonly maxWaitMs: number;
}

/** Follows all the quotas that a server states, such as one for the minute and one for the day. */
export class Quotas {
  /** In the server's order. */
  readonly #trackers = new Map<number, QuotaTracker>();
  #starts = 0;
  #pending = 0;

  /** Whether a window has begun of which no reply has told yet. */
  get isGuess(): boolean {
    return [...this.#trackers.values()].some(({ isGuess }) => isGuess);
  }

  /** When an attempt may start, if not now, given that `ahead` others start first. */
  blockedUntil(now: number, ahead: number): number | undefined {
    let until = 0;
    for (const tracker of this.#trackers.values()) {
      until = Math.max(until, tracker.blockedUntil(now, ahead) ?? 0);
    }
    return until || undefined;
  }

  started(attempt: Attempt): void {
    this.#starts = attempt.index + 1;
    this.#pending++;
    for (const tracker of this.#trackers.values()) tracker.started(attempt);
  }

  ended(attempt: Attempt, { ok, result, quotas, maxWaitMs }: Reply, now: number): void {
    const trackers = this.#trackers;
    // A window of exactly `maxWaitMs` may be stated as a second more.
    const usable = quotas.map((quota) =>
      quota.resetMs > maxWaitMs + ROUNDING_MS
        ? undefined
        : { ...quota, resetMs: Math.min(quota.resetMs, maxWaitMs) },
    );
    for (const [policy, quota] of usable.entries()) {
      if (!quota || trackers.has(policy)) continue;
      trackers.set(policy, new QuotaTracker(this.#starts, this.#pending));
    }
    this.#pending--;
    for (const [policy, tracker] of trackers) {
      const quota = usable[policy];
      // The server has stopped stating it.
      if (ok && !quota && tracker.isGuess) trackers.delete(policy);
      else tracker.ended(attempt, quota, !!quota && isOverloaded(result), now);
    }
  }
}
