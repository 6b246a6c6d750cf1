import { ConcurrencyLimit } from '../limits/concurrency.js';
import type { Overload } from '../limits/request.js';

/** The climb adds this many slots in a round trip. They are what is refused when it overshoots. */
const CLIMB_SLOTS = 90;
/** The most that one success adds in the climb, so that a small server is not swamped. */
const MAX_STEP = 16;
/** The least that one success adds in the climb, so that a large server is soon reached. */
const MIN_STEP = 0.5;
/** How many round trips a limit must last before its newest slots are no longer on trial. */
const TRIAL_TRIPS = 2;
/** The share of the limit that is left after a timeout, or a refusal with no slot on trial. */
const SHRINK = 0.8;
/** The most successes for each slot that is won back. */
const SUCCESSES_TO_RECOVER = 20;
/** The fewest successes before a limit that failed is tried again. It bounds the refusals. */
const SUCCESSES_TO_PROBE = 50;
/** The most round trips before a limit that failed is tried again. */
const MAX_REST_TRIPS = 32;
/** Each slot beyond the limit that failed comes this many times sooner than the one before. */
const SPEED_UP = 3;

/**
 * How many attempts may be in flight. It has no clock: while the limit is in use, `value`
 * successes take one round trip.
 *
 * New slots are on trial, and each refusal takes one of them back, which leaves just as many as the
 * server took. Any other overload means that the capacity has fallen, or does not say by how much
 * it was passed, so it shrinks the limit by a share.
 */
export class Slots extends ConcurrencyLimit {
  /** Changes whenever the limit shrinks. An attempt notes it as it starts. */
  round = 0;
  readonly #min: number;
  readonly #max: number;
  /** The slots above this are on trial. */
  #proven: number;
  /** The round in which they were added. */
  #trialRound: number | undefined;
  /** The limit that last failed. Until there is one, it climbs. */
  #ceiling: number | undefined;
  /** Round trips before the ceiling is tried again: few while the capacity is seen to move. */
  #restTrips = MAX_REST_TRIPS;
  /** Those with the limit in use, since it last moved. */
  #successes = 0;

  constructor(min: number, max: number) {
    super(min);
    this.#proven = this.#min = min;
    this.#max = max;
  }

  /**
   * Learns from an attempt that started in `round` and ended as one of `running`, while `waiting`
   * more would have started if they could.
   */
  record(
    round: number,
    running: number,
    ok: boolean,
    overload: Overload | undefined,
    waiting = Infinity,
  ): void {
    if (overload && round === this.#trialRound) {
      if (overload === 'refused' && this.value > this.#proven) this.#takeBack();
      else this.#shrink();
    } else if (running > this.value) {
      // The last fall has yet to take effect, so an attempt that started meanwhile proves nothing.
      this.round++;
    } else if (round === this.round) {
      if (overload) this.#shrink();
      else if (ok && running === this.value) this.#grow(waiting);
    }
  }

  /** The refusals were not for the number at once, so it climbs again, from `least` or more. */
  reopen(least = 0): void {
    this.#ceiling = undefined;
    this.#moveTo(Math.max(this.value, least));
  }

  /** The server takes `value` at once, and no more. */
  settleAt(value: number): void {
    this.#fallTo(value);
    this.#proven = this.value;
    this.#ceiling = this.value + 1;
    this.#trialRound = undefined;
  }

  #grow(waiting: number): void {
    if (++this.#successes >= TRIAL_TRIPS * this.value) this.#proven = this.value;
    const slots = Math.floor(this.#successes / this.#successesPerSlot());
    if (slots === 0 || this.value === this.#max) return;
    this.#trialRound = this.round;
    // Slots that nothing waits for would go untried, and then be taken all at once.
    this.#moveTo(this.value + Math.min(slots, Math.max(waiting, 1)));
  }

  #successesPerSlot(): number {
    const { value } = this;
    if (this.#ceiling === undefined) return 1 / clamp(CLIMB_SLOTS / value, MIN_STEP, MAX_STEP);
    const toRecover = Math.min(value, SUCCESSES_TO_RECOVER);
    const beyond = value + 1 - this.#ceiling;
    if (beyond < 0) return toRecover;
    const toProbe = Math.max(this.#restTrips * value, SUCCESSES_TO_PROBE);
    return Math.max(toProbe / SPEED_UP ** beyond, toRecover);
  }

  #takeBack(): void {
    const isFirstOfTrial = this.round === this.#trialRound;
    if (isFirstOfTrial) this.#restTrips = Math.min(this.#restTrips * 2, MAX_REST_TRIPS);
    this.#fallTo(this.value - 1);
  }

  #shrink(): void {
    this.#fallTo(Math.floor(this.value * SHRINK));
    this.#proven = this.value;
    this.#trialRound = undefined;
    this.#restTrips = 1;
  }

  #fallTo(value: number): void {
    this.round++;
    this.#ceiling = this.value;
    this.#moveTo(value);
  }

  #moveTo(value: number): void {
    this.value = clamp(value, this.#min, this.#max);
    this.#successes = 0;
  }
}

function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}
