import { Subscription } from 'rxjs';
import type { AlarmClock } from '../../engine/limits/alarm-clock.js';

/** The breaker's times, in milliseconds. */
export interface Timing {
  readonly restMs: number;
  readonly maxRestMs: number;
  readonly giveUpMs: number;
}

/**
 * What is known of one server: that of the whole queue, or that of a key. It is closed until
 * `#giveUpAt` is set, open until that time, and bypassed after it. Attempts are known by their
 * number, in the order in which they started.
 */
export class Circuit {
  /** How many attempts in a row have failed. */
  failures = 0;
  probes = 0;
  failedProbes = 0;
  /** The latest attempt to start, of those that the server has answered. */
  latestAnswered = -1;
  /** When a task last had to do with it. */
  usedAt = 0;
  /** How many attempts that it knows of are under way. */
  running = 0;
  readonly #timing: Timing;
  readonly #clock: AlarmClock;
  readonly #woke: () => void;
  /** How to wake each task that waits apart from the queue's line, and its rank. */
  readonly #sleepers = new Map<() => void, number>();
  #alarm: Subscription | undefined;
  /** The latest probe while it is under way, and the end of the rest that began with it. */
  #probe: { readonly attempt: number; readonly restsUntil: number } | undefined;
  #probeAt = 0;
  #giveUpAt: number | undefined;
  /** The first attempt to start after all the tasks that have failed in a row had begun to fail. */
  #firstLaterAttempt = -1;

  /** `woke` is called after it has woken tasks. */
  constructor(timing: Timing, clock: AlarmClock, woke: () => void) {
    this.#timing = timing;
    this.#clock = clock;
    this.#woke = woke;
  }

  get isOpen(): boolean {
    return this.#giveUpAt !== undefined && this.#clock.now() < this.#giveUpAt;
  }

  get isBypassed(): boolean {
    return this.#giveUpAt !== undefined && !this.isOpen;
  }

  get isProbing(): boolean {
    return this.#probe !== undefined;
  }

  get hasSleepers(): boolean {
    return this.#sleepers.size > 0;
  }

  /** When the rest ends, unless an attempt may start now. */
  blockedUntil(): number | undefined {
    if (this.#giveUpAt === undefined) return undefined;
    const until = Math.min(Math.max(this.#probeAt, this.#probe?.restsUntil ?? 0), this.#giveUpAt);
    return until > this.#clock.now() ? until : undefined;
  }

  /** Hears that an attempt starts, and returns whether it is a probe. */
  started(attempt: number): boolean {
    this.running++;
    if (!this.isOpen) return false;
    this.#probe = { attempt, restsUntil: this.#clock.now() + this.#restMs };
    this.probes++;
    this.#setAlarm();
    return true;
  }

  /** Hears that an attempt has ended. Returns whether it was the latest probe, whose rest ends too. */
  ended(attempt: number): boolean {
    this.running--;
    if (attempt !== this.#probe?.attempt) return false;
    this.#probe = undefined;
    this.#setAlarm();
    return true;
  }

  /** Hears that the server has answered an attempt. Returns whether that ends a proven outage. */
  answered(attempt: number, isProbe: boolean): boolean {
    this.latestAnswered = Math.max(this.latestAnswered, attempt);
    // An attempt from before the failures says nothing about the server as it is now.
    if (this.isOpen && !isProbe && attempt < this.#firstLaterAttempt) return false;
    const wasOutage = this.failedProbes > 0;
    this.close();
    return wasOutage;
  }

  /** Counts a failure of a task that began to fail before `firstLaterAttempt` started. */
  failed(firstLaterAttempt: number): void {
    this.#firstLaterAttempt = Math.max(this.#firstLaterAttempt, firstLaterAttempt);
    this.failures++;
  }

  /** Hears that a probe has failed. The rest is counted from the end of the latest one. */
  probeFailed(wasLatest: boolean): void {
    if (!this.isOpen) return;
    this.failedProbes++;
    if (wasLatest) this.startCooldown();
  }

  /** Opens, and allows no probe for one rest from now. */
  startCooldown(): void {
    this.openFor(this.#restMs);
  }

  openFor(ms: number): void {
    const now = this.#clock.now();
    this.#giveUpAt ??= now + this.#timing.giveUpMs;
    this.#probeAt = Math.max(this.#probeAt, now + ms);
    this.#setAlarm();
  }

  close(): void {
    this.failures = this.probes = this.failedProbes = this.#probeAt = 0;
    this.#probe = this.#giveUpAt = undefined;
    this.#firstLaterAttempt = -1;
    this.#setAlarm();
  }

  /** Calls `wake` once an attempt may start. Of several tasks, the lowest `rank` wakes first. */
  sleep(rank: number, wake: () => void): Subscription {
    this.#sleepers.set(wake, rank);
    if (!this.#alarm) this.#setAlarm();
    return new Subscription(() => {
      if (this.#sleepers.delete(wake) && !this.hasSleepers) this.#setAlarm();
    });
  }

  get #restMs(): number {
    const { restMs, maxRestMs } = this.#timing;
    return Math.min(restMs * 2 ** this.failedProbes, maxRestMs);
  }

  #setAlarm(): void {
    this.#alarm?.unsubscribe();
    this.#alarm = undefined;
    if (!this.hasSleepers) return;
    const until = this.blockedUntil();
    const ring = (): void => this.#wakeAll();
    // Never at once: the task whose result has closed it must be dealt with first.
    this.#alarm = until ? this.#clock.setAlarm(until, ring) : this.#clock.scheduler.schedule(ring);
  }

  #wakeAll(): void {
    this.usedAt = this.#clock.now();
    const sleepers = [...this.#sleepers].sort(([, a], [, b]) => a - b);
    for (const [wake] of sleepers) if (!this.blockedUntil() && this.#sleepers.delete(wake)) wake();
    this.#setAlarm();
    this.#woke();
  }
}

/** The circuits of the keys that have failed, among users who share their keys. Oldest use first. */
export type KeyCircuits = Map<unknown, Circuit>;
