import { statusOf } from '../attempts/http-reply.js';
import type { Feedback } from '../limits/request.js';
import type { RefusalStreak } from './refusal-streak.js';
import type { Attempt } from './attempt.js';
import { Pace } from './pace.js';
import { RateMeter } from './rate-meter.js';
import type { Slots } from './slots.js';
import type { Traffic } from './traffic.js';

/** A pace begins this much faster than the slots were going. */
const HEAD_START = 1.15;
/** A server that takes a larger burst than this is served well enough by slots alone. */
const MAX_TRIAL_SLOTS = 16;
/** The refusals that end a trial. */
const TRIAL_REFUSALS = 2;
/** The successes before a trial is repeated, for one slot. More slots have less to gain. */
const TRIAL_REST = 100;
/** The doubt at which a rate is given up. */
const DOUBT_TO_GO_BACK = 5;
/** A pause longer than this is time with nothing to do. */
const IDLE_MS = 1000;
/** A pace is dropped when nothing has been refused for this long, and for this many gaps. */
const FORGET_MS = 300_000;
const FORGET_GAPS = 100;

/** A few more than `slots` at once, with the starts spaced out, from attempt number `from`. */
interface Trial {
  readonly slots: number;
  readonly from: number;
  refusalsLeft: number;
  successesLeft: number;
}

/**
 * Decides whether refusals are for the number of requests at once, or for their rate, and teaches the
 * slots or the pace. It supposes the first, until either of two things shows otherwise:
 *
 * - A request is refused with no other in flight. Once may be an outage. Twice is a rate.
 * - In a trial, the server takes a concurrency that it refused when the starts came together.
 *
 * It goes back if the refusals keep coming only when there is unusually many in flight.
 */
export class LimitClassifier {
  pace: Pace | undefined;
  readonly #slots: Slots;
  readonly #traffic: Traffic;
  readonly #meter = new RateMeter();
  #trial: Trial | undefined;
  #hasPassedTrial = false;
  /** The slots that a rate last did not improve on, and the successes before it is tried there again. */
  #triedSlots = 0;
  #trialRest = 0;
  /** The first attempt that started after the slots' last refusal. Its success shows their level. */
  #settledFrom = Infinity;
  /** The lowest concurrency that the slots have had refused since they last settled. */
  #refusedConcurrency = Infinity;
  /** It rises with each streak of refusals in unusually many in flight, and falls twice as fast with each other. */
  #doubt = 0;
  #busySince = 0;
  #refusedAt = 0;

  constructor(slots: Slots, traffic: Traffic) {
    this.#slots = slots;
    this.#traffic = traffic;
  }

  /** Whether it is sure that the limit is a rate. The slots then only have to keep up. */
  get isRate(): boolean {
    return !!this.pace && (this.#hasPassedTrial || this.pace.recoveries > 1);
  }

  started({ startedAt, gapMs, concurrency }: Attempt): void {
    const freeAt = Math.max(this.#traffic.lastEndAt, this.pace?.dueAt ?? -Infinity);
    if (concurrency === 1 && !this.pace?.refusalStreak && startedAt - freeAt > IDLE_MS) {
      this.#busySince = startedAt;
      this.#meter.restart(startedAt);
    }
    const forgetMs = Math.max(FORGET_MS, FORGET_GAPS * gapMs);
    if (startedAt - this.#refusedAt > forgetMs && !this.#trial) this.dropPace();
    this.pace?.started(startedAt);
  }

  /** `inUse` is how many slots count as used, and `waiting` how many more tasks want one. */
  accepted(attempt: Attempt, inUse: number, waiting: number | undefined, now: number): void {
    const slots = this.#slots;
    const refusalStreak = this.pace?.refusalStreak;
    this.#trialRest--;
    this.#meter.count();
    this.pace?.accepted(attempt, now);
    if (refusalStreak && !this.pace?.refusalStreak) this.#recovered(refusalStreak);
    if (this.#trial) return this.#acceptedOnTrial(this.#trial, attempt);
    slots.record(attempt.round, inUse, true, undefined, waiting);
    if (!this.isRate && (attempt.index >= this.#settledFrom || this.#isCramped())) this.#settle();
  }

  /**
   * `lastGoodAt` is the last start before it that the server may have accepted. Only a server that has
   * lately accepted something, and so `isUp`, has a rate to find.
   */
  refused(
    attempt: Attempt,
    lastGoodAt: number,
    { retryAfterMs, reason }: Feedback,
    isUp: boolean,
    now: number,
  ): void {
    const slots = this.#slots;
    const { peak } = this.#traffic;
    this.#refusedAt = now;
    if (this.#trial) return this.#refusedOnTrial(this.#trial, attempt);
    if (!this.pace || (!this.isRate && attempt.concurrency > Math.max(peak / 2, 1))) {
      slots.record(attempt.round, attempt.running, false, 'refused');
      if (attempt.concurrency > 1) {
        this.#settledFrom = this.#traffic.starts;
        this.#refusedConcurrency = Math.min(this.#refusedConcurrency, attempt.concurrency);
      }
      if (attempt.concurrency > 1 || !isUp) return;
      this.pace = this.#paceFor(peak);
    }
    this.#settledFrom = Infinity;
    const silenceMs = Math.max(attempt.startedAt - Math.max(lastGoodAt, this.#busySince), 0);
    this.pace.refused(
      { attempt, silenceMs, retryAfterMs, isUnavailable: statusOf(reason) === 503 },
      now,
    );
    if (this.isRate) slots.reopen();
  }

  dropPace(): void {
    this.pace = this.#trial = undefined;
    this.#hasPassedTrial = false;
    this.#doubt = 0;
  }

  #recovered({ leastConcurrency }: RefusalStreak): void {
    const { peak, usualConcurrency } = this.#traffic;
    // The slots shrank for nothing, before the refusals were put down to a rate or an outage.
    if (!this.isRate) return this.#slots.settleAt(Math.ceil(peak));
    this.#doubt = Math.max(this.#doubt + (leastConcurrency > usualConcurrency + 1 ? 1 : -2), 0);
    if (this.#doubt >= DOUBT_TO_GO_BACK) this.#goBackTo(leastConcurrency - 1);
  }

  #goBackTo(slots: number): void {
    this.dropPace();
    this.#slots.settleAt(slots);
    this.#triedSlots = slots;
    this.#trialRest = TRIAL_REST * slots ** 2;
  }

  /** Whether a slot or two hold back a pace that was found with no more in flight. */
  #isCramped(): boolean {
    const { pace } = this;
    const { value } = this.#slots;
    return !!pace && !pace.refusalStreak && value <= 2 && pace.gapMs < this.#gapFor(value);
  }

  /** The slots are what limits the job, which may be only because their starts come together. */
  #settle(): void {
    const slots = this.#slots.value;
    // Slots that have shrunk well below the concurrency that was refused are on their way up anyway.
    const isAtEdge = this.#isCramped() || slots + 1 >= this.#refusedConcurrency;
    this.#settledFrom = this.#refusedConcurrency = Infinity;
    this.dropPace();
    const isResting = this.#trialRest > 0 && 2 * slots > this.#triedSlots;
    if (!isAtEdge || isResting || slots > MAX_TRIAL_SLOTS) return;
    this.#slots.reopen(2 * slots);
    if (this.#slots.value === slots) return this.#slots.settleAt(slots);
    this.pace = this.#paceFor(slots);
    const from = this.#traffic.starts;
    this.#trial = { slots, from, refusalsLeft: TRIAL_REFUSALS, successesLeft: slots + 4 };
  }

  #acceptedOnTrial(trial: Trial, { index, concurrency }: Attempt): void {
    // A first reply is often slow, so the latency that the trial began with may be far too long.
    this.pace?.hurry(this.#gapFor(trial.slots));
    if (index < trial.from || concurrency <= trial.slots || --trial.successesLeft > 0) return;
    this.#trial = undefined;
    this.#hasPassedTrial = true;
  }

  #refusedOnTrial(trial: Trial, { index }: Attempt): void {
    if (index >= trial.from && --trial.refusalsLeft === 0) this.#goBackTo(trial.slots);
  }

  #paceFor(slots: number): Pace {
    return new Pace(this.#meter, this.#gapFor(slots), this.#traffic.lastStartAt);
  }

  #gapFor(slots: number): number {
    return this.#traffic.latencyMs / slots / HEAD_START;
  }
}
