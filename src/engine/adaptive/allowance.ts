import type { Quota } from '../attempts/server-wait.js';
import { ROUNDING_MS } from './drought.js';
import type { Flight } from './flight.js';
import { JITTER_MS, WindowLength } from './window-length.js';

/** A job's share of a quota grows by this much in each window that refuses it nothing. */
const SHARE_GROWTH = 1.05;

/**
 * Follows one quota that a server states in its replies. After a reset it guesses that it may spend
 * what it could in the last window, until a reply tells.
 */
export class Allowance {
  isGuess = true;
  #remaining = 1;
  #resetAt = Infinity;
  /** The attempts of this window that are in flight, and all that it has not refused. */
  #pending: number;
  #spent: number;
  /** How long the last window was said to be. */
  #statedMs = 0;
  readonly #length = new WindowLength();
  /** What was left for this job when somebody else used the quota too. Past it, it goes one by one. */
  #share = Infinity;
  #wasOutspent = false;
  // Replies come in any order, so each is weighed by when its attempt started. These are indexes.
  #next: number;
  /** The first attempt since the last reset. */
  #first = 0;
  /** The first that started with this window's quota known. */
  #informed = 0;
  /** The first that started after `#remaining` last fell. Only it or a later one can show a rise. */
  #fresh = 0;
  /** The one that showed the last rise. Earlier ones are out of date. */
  #risen = 0;

  /** It begins after `starts` attempts, of which `pending` are in flight. */
  constructor(starts: number, pending: number) {
    this.#next = starts;
    this.#pending = this.#spent = pending;
  }

  /** When an attempt may start, if not now, given that `ahead` others start first. */
  blockedUntil(now: number, ahead: number): number | undefined {
    if (now >= this.#resetAt) this.#reset(now);
    const pending = this.#pending + ahead;
    const left = this.#remaining - pending;
    if (left < 1 || (pending > 0 && this.#spent + ahead >= this.#share)) return this.#resetAt;
    const { trialAt } = this.#length;
    return left < 2 && trialAt > now ? trialAt : undefined;
  }

  started(flight: Flight): void {
    this.#next = flight.index + 1;
    this.#pending++;
    this.#spent++;
    this.#length.started(flight);
  }

  ended(flight: Flight, quota: Quota | undefined, wasRefused: boolean, now: number): void {
    const { index } = flight;
    this.#length.ended(flight, quota, wasRefused);
    if (index < this.#first) return;
    this.#pending--;
    if (wasRefused) {
      this.#spent--;
      this.#wasOutspent ||= !this.isGuess && index >= this.#informed && quota?.remaining === 0;
    }
    if (!quota) {
      this.#remaining--;
    } else if (this.isGuess || this.#showsRise(index, quota)) {
      this.#adopt(flight, quota, now);
    } else if (index >= this.#risen) {
      // Resets are rounded up, so the earliest is the best.
      this.#resetAt = Math.min(this.#resetAt, now + quota.resetMs);
      if (quota.remaining < this.#remaining) this.#fresh = this.#next;
      this.#remaining = Math.min(this.#remaining, quota.remaining);
    }
  }

  #showsRise(index: number, { remaining }: Quota): boolean {
    return index >= this.#fresh && remaining >= Math.max(this.#remaining, 1);
  }

  #adopt({ index, startedAt }: Flight, quota: Quota, now: number): void {
    if (!this.isGuess) {
      this.#risen = index;
      this.#spent = this.#pending + 1;
    }
    this.isGuess = false;
    this.#fresh = this.#informed = this.#next;
    this.#remaining = quota.remaining;
    this.#statedMs = quota.resetMs;
    this.#resetAt = Math.min(now + quota.resetMs, startedAt + this.#length.ms);
    this.#length.stated(quota, now - startedAt);
  }

  #reset(now: number): void {
    const spent = this.#spent;
    this.isGuess = true;
    this.#remaining = Math.max(Math.max(this.#remaining - this.#pending, 0) + spent, 1);
    this.#share = this.#wasOutspent ? spent : Math.max(this.#share, spent) * SHARE_GROWTH;
    this.#wasOutspent = false;
    this.#pending = this.#spent = 0;
    this.#first = this.#next;
    // A guess ends too, in case no reply comes to put it right.
    this.#resetAt = now + Math.max(this.#statedMs, ROUNDING_MS) + JITTER_MS;
    this.#length.opened(now, this.#remaining);
  }
}
