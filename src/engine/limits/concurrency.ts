import { countOrInfinity, hasMethod } from '../../checks.js';
import type { Governor, Host } from './governor.js';

/** How many items or tasks may wait, by default. */
export const MAX_QUEUED = 10_000_000;

/** How many tasks may run at once, where that can change. */
export class ConcurrencyLimit {
  constructor(public value: number) {}

  hasRoomBeside(running: number): boolean {
    return running < this.value;
  }

  /** Only a limit that learns has one. */
  createGovernor?(host: Host): Governor;
}

/**
 * A concurrency that finds its own level, made by `adaptive`. It holds no state, so it can be shared.
 *
 * @example
 * ```ts
 * const concurrency: AdaptiveConcurrency = adaptive({ max: 32 });
 * ```
 */
export interface AdaptiveConcurrency {
  /** Tells it apart from a bare `{ min, max }`. */
  readonly kind: 'adaptive';
  /** @internal */
  createLimit(): ConcurrencyLimit;
}

export function isAdaptive(value: unknown): value is AdaptiveConcurrency {
  return hasMethod(value, 'createLimit');
}

/** Checks the concurrency of a queue, which unlike an operator's cannot be an Observable. */
export function aQueueConcurrency(value: unknown, label: string): void {
  if (!isAdaptive(value)) countOrInfinity(1, ', or adaptive()')(value, label);
}
