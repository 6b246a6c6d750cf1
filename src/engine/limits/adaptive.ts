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
 * A `concurrency` for a server of unknown capacity. It starts at `min`, grows while attempts succeed
 * with the limit in use, and shrinks on a 429, a 503 or a timeout, once for all the attempts that
 * were in flight together. Each subscription and each `TaskQueue` learns for itself.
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

/** The share of the limit that is left after a refusal. */
const SHRINK = 0.8;
/** The most successes for each slot that is won back after a refusal. */
const SUCCESSES_TO_RECOVER = 20;
/** The fewest successes before a limit that was refused is tried again. It bounds the refusals. */
const SUCCESSES_TO_PROBE = 50;

class AdaptiveLimit extends Limit {
  readonly #min: number;
  readonly #max: number;
  #refusedAt: number | undefined;
  #successes = 0;

  constructor(min: number, max: number) {
    super(min);
    this.#min = min;
    this.#max = max;
  }

  override record(
    round: number,
    running: number,
    ok: boolean,
    overload: Overload | undefined,
  ): void {
    // While more run than the limit allows, the last shrink has yet to take effect.
    if (round !== this.round || running > this.value) return;
    if (overload) {
      this.round++;
      this.#refusedAt = this.value;
      this.#moveTo(Math.floor(this.value * SHRINK));
    } else if (ok && running - this.refused >= this.value) {
      // Growing to make up for refused tasks would fill the server, and get them refused again.
      if (++this.#successes >= this.#successesToGrow()) this.#moveTo(this.value + 1);
    }
  }

  #successesToGrow(): number {
    const { value } = this;
    // Until the first refusal, a slot for each success doubles the limit every round.
    if (this.#refusedAt === undefined) return 1;
    if (value + 1 < this.#refusedAt) return Math.min(value, SUCCESSES_TO_RECOVER);
    return value + 1 === this.#refusedAt ? Math.max(value, SUCCESSES_TO_PROBE) : value;
  }

  #moveTo(value: number): void {
    this.value = Math.min(Math.max(value, this.#min), this.#max);
    this.#successes = 0;
  }
}
