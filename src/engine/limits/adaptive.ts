import { count, countOrInfinity, shape } from '../../checks.js';
import { Limit, type AdaptiveConcurrency, type Overload } from './concurrency.js';

/**
 * The range in which `adaptive` moves.
 *
 * @example
 * ```ts
 * const range: AdaptiveOptions = { min: 2, max: 64 };
 * ```
 */
export interface AdaptiveOptions {
  /** Where it starts and the lowest it goes, from 1. */
  min: number;
  /** The highest it goes: from `min`, or `Infinity`. */
  max: number;
}

/**
 * A `concurrency` for a server of unknown capacity. It starts at `min` and climbs fast, by up to 16
 * for a success, until the server refuses a request or an attempt times out. Then it stays at the
 * level that the server took, and tries a higher one now and then. Give it `retry`, since it learns
 * by being refused. Each subscription and each `TaskQueue` learns for itself.
 *
 * @example
 * ```ts
 * from(ids).pipe(settleAll(getUser, { concurrency: adaptive({ min: 1, max: 64 }), retry: 5 }));
 * ```
 */
export function adaptive(options: AdaptiveOptions): AdaptiveConcurrency {
  shape({ min: count(1), max: countOrInfinity(1) }, 'min', 'max')(options, 'adaptive: options');
  const { min, max } = options;
  countOrInfinity(min)(max, 'adaptive: options.max');
  return { kind: 'adaptive', createLimit: () => new AdaptiveLimit(min, max) };
}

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
 * It has no clock: while the limit is in use, `value` successes take one round trip.
 *
 * New slots are on trial, and each refusal takes one of them back, which leaves just as many as the
 * server took. Any other overload means that the capacity has fallen, or does not say by how much
 * it was passed, so it shrinks the limit by a share.
 */
class AdaptiveLimit extends Limit {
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

  override record(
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
      // The last fall has yet to take effect, so a retry that started meanwhile proves nothing.
      if (this.refused > 0) this.round++;
    } else if (round === this.round) {
      if (overload) this.#shrink();
      // Growing to make up for refused tasks would fill the server, and get them refused again.
      else if (ok && running - this.refused >= this.value) this.#grow(waiting);
    }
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
