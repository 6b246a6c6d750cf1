import { count, countOrInfinity, shape } from '../../checks.js';
import type { AdaptiveConcurrency } from '../limits/concurrency.js';
import type { Governor, Host } from '../limits/governor.js';
import { AdaptiveGovernor } from './governor.js';
import { Slots } from './slots.js';

/**
 * The range in which `adaptive` moves the number of tasks at once. It takes either member alone too.
 *
 * @example
 * ```ts
 * const range: AdaptiveOptions = { min: 2, max: 16 };
 * ```
 */
export interface AdaptiveOptions {
  /** Where it starts and the lowest it goes, from 1. Default 1. */
  min: number;
  /** The highest it goes: from `min`, or `Infinity`. Default 64, or `min` if that is more. */
  max: number;
}

const aRange = shape({ min: count(1), max: countOrInfinity(1) });

/**
 * A `concurrency` for a server whose limits you do not know. It finds how many requests the server
 * takes at once and how often, and spaces the starts to suit. If a task's value or failure has a
 * `status` and quota `headers`, it starts no more than remain before the reset.
 *
 * It learns by being refused, so give it `retry`. A "slow down" uses up no retry if some attempt has
 * succeeded in the last two minutes, up to 20 times for an item. With `perKey` it finds only the
 * number at once. Each subscription and each `TaskQueue` learns for itself.
 *
 * @example
 * ```ts
 * from(ids).pipe(settleAll(getUser, { concurrency: adaptive(), retry: 3 }));
 * ```
 */
export function adaptive(
  options: { [Bound in keyof AdaptiveOptions]?: number | undefined } = {},
): AdaptiveConcurrency {
  aRange(options, 'adaptive: options');
  const { min = 1, max = Math.max(min, 64) } = options;
  countOrInfinity(min)(max, 'adaptive: options.max');
  return { kind: 'adaptive', createLimit: () => new AdaptiveLimit(min, max) };
}

class AdaptiveLimit extends Slots {
  override createGovernor(host: Host): Governor {
    return new AdaptiveGovernor(this, host);
  }
}
