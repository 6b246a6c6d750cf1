import type { Quota } from '../attempts/server-wait.js';
import { ROUNDING_MS } from './refusal-streak.js';
import type { Attempt } from './attempt.js';
import { JITTER_MS, WindowLength } from './window-length.js';

/** A job's share of a quota grows by this much in each window that refuses it nothing. */
const SHARE_GROWTH = 1.05;
/** How long past its window a guess waits for a reply to put it right. */
const PATIENCE_MS = 10_000;

/**
 * Follows one quota that a server states in its replies. After a reset it guesses that it may spend
 * what it could in the last window, until a reply tells.
 */
export class QuotaTracker {
  isGuess = true;
  #remaining = 1;
  #resetAt = Infinity;
  /** The attempts of this window that are in flight, and all that it has not refused. */
  #pending: number;
  #spent: number;
  /** How long the last window was said to be. */
  #statedMs = 0;
  /** The quickest success. Whatever more a reply takes may have been spent on the way to the server. */
  #tripMs = Infinity;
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

  started(attempt: Attempt): void {
    this.#next = attempt.index + 1;
    this.#pending++;
    this.#spent++;
    this.#length.started(attempt, this.#remaining);
  }

  ended(attempt: Attempt, quota: Quota | undefined, wasRefused: boolean, now: number): void {
    const { index, startedAt } = attempt;
    if (quota && !wasRefused) this.#tripMs = Math.min(this.#tripMs, now - startedAt);
    this.#length.ended(attempt, quota);
    if (index < this.#first) return;
    this.#pending--;
    if (wasRefused) {
      this.#spent--;
      if (this.isGuess) this.#length.missed();
      this.#wasOutspent ||= !this.isGuess && index >= this.#informed && quota?.remaining === 0;
    }
    if (!quota) {
      // It may have been counted. But a guess must leave room for an attempt that will tell.
      if (!this.isGuess) this.#remaining--;
    } else if (this.isGuess || this.#showsRise(index, quota)) {
      this.#adopt(index, quota, now);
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

  #adopt(index: number, quota: Quota, now: number): void {
    if (!this.isGuess) {
      this.#risen = index;
      this.#spent = this.#pending + 1;
    }
    this.isGuess = false;
    this.#fresh = this.#informed = this.#next;
    this.#remaining = quota.remaining;
    this.#statedMs = quota.resetMs;
    const tripMs = this.#tripMs === Infinity ? 0 : this.#tripMs;
    this.#resetAt = now + Math.min(quota.resetMs, this.#length.ms - tripMs);
    this.#length.stated(quota, tripMs, now);
  }

  #reset(now: number): void {
    const spent = this.#spent;
    const windowMs = Math.max(this.#statedMs, ROUNDING_MS);
    const size = Math.max(this.#remaining - this.#pending, 0) + spent;
    // Replies that take longer than a window always come too late, so the guesses have to do.
    const isBlind = this.#tripMs > windowMs && this.#tripMs < Infinity;
    // A window that has only been found to be over is opened by one request, in case it is not.
    const isEarly = this.#tripMs < this.#length.ms / 2 && this.#length.ms < Infinity;
    this.isGuess = true;
    this.#remaining = isEarly ? 1 : Math.max(isBlind ? size : size - this.#pending, 1);
    this.#share = this.#wasOutspent ? spent : Math.max(this.#share, spent) * SHARE_GROWTH;
    this.#wasOutspent = false;
    this.#pending = this.#spent = 0;
    this.#first = this.#next;
    this.#resetAt = now + windowMs + (isBlind ? JITTER_MS : PATIENCE_MS);
    this.#length.opened(now, this.#remaining);
  }
}
