import { NoiseDetector } from './noise-detector.js';
import { RefusalStreak, ROUNDING_MS } from './refusal-streak.js';
import type { Attempt, Refusal } from './attempt.js';
import type { RateMeter } from './rate-meter.js';

/** A start that is this late takes nothing from the rate, since timers are no finer. */
const TIMER_MS = 1;
/** The slowest pace. */
const MAX_GAP_MS = 60_000;
/** The fewest successes in a stride, where the server's windows hold that many. */
const STRIDE = 14;
/** The fewest of all. */
const SHORT_STRIDE = 3;
/** The share of a stride that the next one keeps. */
const STRIDE_MEMORY = 0.8;
/** The most that the rate may exceed one that the server is known to have taken. */
const MAX_LEAP = 1.4;
/** Refusals come by chance too. This many in a row, or this share of late, are no chance. */
const FIRM_RUN = 6;
const FIRM_SHARE = 0.45;
/** The weight of each attempt in that share. */
const WEIGHT = 0.04;
/** The most that refusals which may be chance can stretch the gap, all together. */
const MAX_DRIFT = 1.35;
/** About what the first refusals of one item stretch the gap by. */
const PARDON = 1.2;

/** The rate after some `strides` with no refusal: 8% up after one, 68% after two, 5 times after three. */
const speedUp = (strides: number): number => Math.exp(0.02 * strides + 0.06 * strides ** 3);

/**
 * Spaces the starts evenly. After each streak of refusals it takes the rate that was measured. Then it speeds
 * up, gently at first and ever faster, until it is refused again. An outage leaves it as it was, and
 * noise holds it back to no less than one start in a round trip.
 */
export class Pace {
  gapMs: number;
  refusalStreak: RefusalStreak | undefined;
  /** How many streaks of refusals have ended. */
  recoveries = 0;
  readonly #meter: RateMeter;
  readonly #noise = new NoiseDetector();
  #lastStreak: RefusalStreak | undefined;
  /** The gap as it was last set, when that was, and the successes since. */
  #baseMs: number;
  #setAt = -Infinity;
  #successes = 0;
  /** The successes that it takes to learn whether a rate is too high. */
  #stride = STRIDE;
  /** The shortest gap that has been set since refusals were last firm. */
  #firmMs = Infinity;
  #refusedShare = 0;
  #lastStartAt: number;
  /** When the last start was due. */
  #lastDueAt: number;
  /** The wait in place of the gap, if the last start was refused and so used none of the rate. */
  #retryMs: number | undefined;

  constructor(meter: RateMeter, gapMs: number, lastStartAt: number) {
    this.#meter = meter;
    this.gapMs = this.#baseMs = gapMs;
    this.#lastStartAt = this.#lastDueAt = lastStartAt;
  }

  get spacingMs(): number {
    return Math.max(this.gapMs, this.refusalStreak?.waitMs ?? 0);
  }

  /** When the next attempt may start. */
  get dueAt(): number {
    return this.#lastDueAt + (this.#retryMs ?? this.spacingMs);
  }

  started(now: number): void {
    this.#lastDueAt = Math.min(Math.max(this.dueAt, now - TIMER_MS), now);
    this.#lastStartAt = now;
    this.#retryMs = undefined;
  }

  accepted(attempt: Attempt, now: number): void {
    const { refusalStreak } = this;
    this.#refusedShare *= 1 - WEIGHT;
    if (refusalStreak) {
      // One that was already on its way may have overtaken the one that was refused.
      if (attempt.startedAt < refusalStreak.heardAt) return;
      if (this.#meter.isOutage(refusalStreak, attempt.startedAt)) this.#meter.restart(now);
      else this.#recover(refusalStreak, attempt, now);
      this.#meter.endStreak();
      this.#successes = 0;
      this.#setAt = now;
      this.#baseMs = this.gapMs;
      this.refusalStreak = this.#retryMs = undefined;
    } else if (attempt.startedAt >= this.#setAt) {
      const aimMs = this.#baseMs / speedUp(++this.#successes / this.#stride);
      this.gapMs = Math.min(this.gapMs, Math.max(aimMs, attempt.gapMs / MAX_LEAP));
    }
  }

  refused(refusal: Refusal, now: number): void {
    const { attempt } = refusal;
    if (attempt.startedAt < this.#setAt) return;
    this.#refusedShare += (1 - this.#refusedShare) * WEIGHT;
    this.refusalStreak ??= new RefusalStreak(now, this.#lastStreak);
    this.refusalStreak.add(refusal);
    this.passTurn(attempt, this.refusalStreak.waitMs);
  }

  /** Gives the turn of a refused attempt to the next, unless another has started since. */
  passTurn({ startedAt }: Attempt, afterMs = 0): void {
    if (startedAt === this.#lastStartAt) this.#retryMs = afterMs;
  }

  /** Makes the gap `gapMs` at most. */
  hurry(gapMs: number): void {
    this.gapMs = Math.min(this.gapMs, gapMs);
    this.#baseMs = Math.min(this.#baseMs, gapMs);
  }

  /** Undoes the harm of an item that has turned out to be refused at any rate. */
  pardon(): void {
    this.gapMs /= PARDON;
    this.#baseMs /= PARDON;
  }

  #recover(refusalStreak: RefusalStreak, { startedAt }: Attempt, now: number): void {
    const isFirst = this.recoveries++ === 0;
    const isLong = isFirst || refusalStreak.refusals >= FIRM_RUN;
    const isFirm = isLong || refusalStreak.retryAfterMs > 0 || this.#refusedShare > FIRM_SHARE;
    const measuredMs = this.#meter.measure(refusalStreak, startedAt, isFirst);
    const mostMs = isFirm ? Infinity : MAX_DRIFT * this.#firmMs;
    this.gapMs = this.#baseMs = Math.max(this.gapMs, Math.min(measuredMs, mostMs, MAX_GAP_MS));
    const isNoise = this.#noise.recovered({
      isLong: refusalStreak.refusals >= FIRM_RUN,
      successes: this.#successes,
      refusedShare: this.#refusedShare,
      gapMs: this.gapMs,
    });
    if (isNoise) {
      // About one at a time is still gentle on a server that is in trouble.
      this.hurry(now - startedAt);
      this.#meter.restart(startedAt);
    }
    this.#firmMs = isFirm ? this.gapMs : Math.min(this.#firmMs, this.gapMs);

    const least = isLong ? Math.min(Math.max(this.#meter.sample, SHORT_STRIDE), STRIDE) : STRIDE;
    // The first streak of refusals may have been an outage, which is best forgotten soon.
    this.#stride = isFirst
      ? least
      : Math.max(least, this.#strideAfter(refusalStreak, now - startedAt));
    this.#lastStreak = refusalStreak;
  }

  /** A rate that is too high shows only after a round trip, and after the burst that is allowed. */
  #strideAfter({ silenceMs, sureMs, retryAfterMs }: RefusalStreak, tripMs: number): number {
    // A wait that is rounded up is time lost, so it should be a small part of the whole.
    const strideMs =
      2 * Math.max(tripMs, silenceMs + sureMs) + 3 * Math.min(retryAfterMs, ROUNDING_MS);
    return Math.max(strideMs / this.gapMs, STRIDE_MEMORY * this.#stride);
  }
}
