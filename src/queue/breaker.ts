import { aDelay, aFunction, aPeriod, atOnce, count, shape, type Checks } from '../checks.js';
import type { AlarmClock } from '../engine/limits/alarm-clock.js';
import type { Feedback, Permit } from '../engine/limits/permit.js';
import { isOutage } from './outage.js';

/**
 * A circuit breaker that waits instead of failing. It opens when the server seems to be down. While it
 * is open nothing starts, except one task after each rest, as a probe. A probe that fails uses up none
 * of its task's retries, and one that gets any other answer closes the breaker. It also opens to wait
 * for a `Retry-After` above `retry.maxDelayMs`, which would otherwise fail the task. Use it with `retry`.
 *
 * @example
 * ```ts
 * const api = new TaskQueue({ concurrency: 8, breaker: { giveUpMs: 3_600_000 } });
 * from(users).pipe(settleAll(saveUser, { queue: api, retry: 3 }));
 * ```
 */
export interface BreakerOptions {
  /** How many attempts in a row must fail to open it, from 1. Default 5. */
  failures?: number | undefined;
  /** Milliseconds before the first probe, above 0. It doubles with each failed probe. Default 1,000. */
  restMs?: number | undefined;
  /** The longest rest in milliseconds, above 0. Default 30,000. */
  maxRestMs?: number | undefined;
  /**
   * The most milliseconds that it holds the tasks in one outage. After that it lets them run, and fail
   * as their retries run out, until one of them succeeds. Default 600,000.
   */
  giveUpMs?: number | undefined;
  /**
   * Whether a failure means that the server is down. It may not return a promise. By default that is a
   * throttling reply such as a 429 or 503, a 408, 502 or 504, a timeout or a network failure.
   */
  when?: ((reason: unknown) => boolean) | undefined;
}

export const aBreaker = shape({
  failures: count(1),
  restMs: aPeriod,
  maxRestMs: aPeriod,
  giveUpMs: aDelay,
  when: aFunction,
} satisfies Checks<BreakerOptions>);

/** Closed until `#giveUpAt` is set, open until that time, and standing aside after it. */
export class Breaker {
  /** The attempt that is testing the server. */
  probe: Permit | undefined;
  readonly #options: BreakerOptions;
  readonly #clock: AlarmClock;
  #failures = 0;
  #rests = 0;
  #probeAt = 0;
  #giveUpAt: number | undefined;

  constructor({ failures, restMs, maxRestMs, giveUpMs, when }: BreakerOptions, clock: AlarmClock) {
    this.#options = { failures, restMs, maxRestMs, giveUpMs, when };
    this.#clock = clock;
  }

  get isOpen(): boolean {
    return this.#giveUpAt !== undefined && this.#clock.now() < this.#giveUpAt;
  }

  /** When to ask again, unless an attempt may start now. */
  blockedUntil(): number | undefined {
    if (!this.isOpen) return undefined;
    if (this.probe) return this.#giveUpAt;
    const until = Math.min(this.#probeAt, this.#giveUpAt as number);
    return until > this.#clock.now() ? until : undefined;
  }

  started(permit: Permit): void {
    if (this.isOpen) this.probe = permit;
  }

  /** Learns from an attempt, and amends what its task makes of a failure. */
  report(permit: Permit, feedback: Feedback | undefined): void {
    const wasProbe = permit === this.probe;
    if (wasProbe) this.probe = undefined;
    const { isOpen } = this;
    const standsAside = !isOpen && this.#giveUpAt !== undefined;
    if (!feedback || (standsAside && !feedback.ok) || this.#sitsOut(feedback)) return;
    // An attempt from before the opening says nothing about the server as it is now.
    if (isOpen && !wasProbe) return;

    if (feedback.ok || !this.#isOutage(feedback)) {
      this.#failures = this.#rests = this.#probeAt = 0;
      this.probe = this.#giveUpAt = undefined;
    } else if (wasProbe || ++this.#failures >= (this.#options.failures ?? 5)) {
      const { restMs = 1000, maxRestMs = Math.max(restMs, 30_000) } = this.#options;
      const ms = Math.min(restMs * 2 ** this.#rests++, maxRestMs);
      this.#openFor(ms);
      feedback.isExcused = wasProbe;
      // The item may be what is at fault, so the next probe goes to another task if there is one.
      if (wasProbe && permit.limiter.waiting > 0) feedback.restMs = ms + 1;
    }
  }

  /** Takes on a server's wait that is too long for the task alone, and returns whether it did. */
  #sitsOut(feedback: Feedback): boolean {
    const { overload, askedMs, maxWaitMs = Infinity, isKeyed } = feedback;
    if (overload !== 'refused' || askedMs <= maxWaitMs || askedMs > this.#giveUpMs) return false;
    feedback.maxWaitMs = askedMs;
    // One key's wait holds only that key. Its task pays a retry, as nothing else would bound them.
    feedback.isExcused = !isKeyed;
    if (!isKeyed) this.#openFor(askedMs);
    return true;
  }

  get #giveUpMs(): number {
    return this.#options.giveUpMs ?? 600_000;
  }

  #isOutage({ reason, overload }: Feedback): boolean {
    const { when } = this.#options;
    if (!when) return !!overload || isOutage(reason);
    return atOnce(when(reason), 'TaskQueue: the result of breaker.when');
  }

  #openFor(ms: number): void {
    const now = this.#clock.now();
    this.#giveUpAt ??= now + this.#giveUpMs;
    this.#probeAt = Math.max(this.#probeAt, now + ms);
  }
}
