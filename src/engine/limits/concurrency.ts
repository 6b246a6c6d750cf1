import { hasMethod } from '../../checks.js';

/** How many items or tasks may wait, by default. */
export const MAX_QUEUED = 10_000_000;

/** How many tasks may run at once, right now. */
export interface Limit {
  value: number;
  /** Changes whenever the limit shrinks. An attempt notes it as it starts. */
  readonly round?: number;
  /** How many tasks hold their slot only to retry after a refusal. The operator keeps count. */
  refused: number;
  /** Learns from an attempt that started in `round` and ended with `running` tasks under way. */
  record?(round: number | undefined, running: number, ok: boolean, result: unknown): void;
}

/**
 * A concurrency that finds its own level, made by `adaptive`. It holds no state, so it can be shared.
 *
 * @example
 * ```ts
 * const concurrency: AdaptiveConcurrency = adaptive({ min: 1, max: 32 });
 * ```
 */
export interface AdaptiveConcurrency {
  /** Tells it apart from a bare `{ min, max }`. */
  readonly kind: 'adaptive';
  /** @internal */
  createLimit(): Limit;
}

export function isAdaptive(value: unknown): boolean {
  return hasMethod(value, 'createLimit');
}

export function createLimit(concurrency: number | AdaptiveConcurrency): Limit {
  return typeof concurrency === 'number'
    ? { value: concurrency, refused: 0 }
    : concurrency.createLimit();
}
