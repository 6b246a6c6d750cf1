import { countOrInfinity, hasMethod } from '../../checks.js';

/** How many items or tasks may wait, by default. */
export const MAX_QUEUED = 10_000_000;

/** How an attempt showed that the server has too much to do. */
export type Overload = 'refused' | 'timedOut';

/** How many tasks may run at once, where that can change. */
export class Limit {
  /** Changes whenever the limit shrinks. An attempt notes it as it starts. */
  round = 0;
  /** How many tasks hold their slot only to retry after a refusal. The operator keeps count. */
  refused = 0;

  constructor(public value: number) {}

  hasRoomBeside(running: number): boolean {
    return running < this.value;
  }

  /**
   * Learns from an attempt that started in `round` and ended as one of `running`. A queue also says
   * how many tasks are `waiting`.
   */
  record?(
    round: number,
    running: number,
    ok: boolean,
    overload: Overload | undefined,
    waiting?: number,
  ): void;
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

export function isAdaptive(value: unknown): value is AdaptiveConcurrency {
  return hasMethod(value, 'createLimit');
}

/** Checks the concurrency of a queue, which unlike an operator's cannot be an Observable. */
export function aQueueConcurrency(value: unknown, label: string): void {
  if (!isAdaptive(value)) countOrInfinity(1, ', or adaptive()')(value, label);
}
