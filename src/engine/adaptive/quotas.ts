import { isOverloaded } from '../attempts/http-reply.js';
import type { Quota } from '../attempts/server-wait.js';
import { Allowance } from './allowance.js';
import { ROUNDING_MS } from './drought.js';
import type { Flight } from './flight.js';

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
  readonly #allowances = new Map<number, Allowance>();
  #starts = 0;
  #pending = 0;

  /** When an attempt may start, if not now, given that `ahead` others start first. */
  blockedUntil(now: number, ahead: number): number | undefined {
    let until = 0;
    for (const allowance of this.#allowances.values()) {
      until = Math.max(until, allowance.blockedUntil(now, ahead) ?? 0);
    }
    return until || undefined;
  }

  started(flight: Flight): void {
    this.#starts = flight.index + 1;
    this.#pending++;
    for (const allowance of this.#allowances.values()) allowance.started(flight);
  }

  ended(flight: Flight, { ok, result, quotas, maxWaitMs }: Reply, now: number): void {
    const allowances = this.#allowances;
    // A window of exactly `maxWaitMs` may be stated as a second more.
    const usable = quotas.map((quota) =>
      quota.resetMs > maxWaitMs + ROUNDING_MS
        ? undefined
        : { ...quota, resetMs: Math.min(quota.resetMs, maxWaitMs) },
    );
    for (const [policy, quota] of usable.entries()) {
      if (!quota || allowances.has(policy)) continue;
      allowances.set(policy, new Allowance(this.#starts, this.#pending));
    }
    this.#pending--;
    for (const [policy, allowance] of allowances) {
      const quota = usable[policy];
      // The server has stopped stating it.
      if (ok && !quota && allowance.isGuess) allowances.delete(policy);
      else allowance.ended(flight, quota, !!quota && isOverloaded(result), now);
    }
  }
}
