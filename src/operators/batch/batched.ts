import type { OperatorFunction } from 'rxjs';
import { operate } from '../../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../../engine/task.js';
import type { PoolOptions } from '../../options.js';
import type { Settled } from '../../outcomes/settled.js';
import type { BatchingOptions } from './batch-intake.js';
import { createBatchPlan } from './batch-plan.js';

/**
 * Options of `batched`, whose items are arrays of `T`.
 *
 * @example
 * ```ts
 * const promptly: BatchedOptions<User, void> = { concurrency: 2, maxWaitMs: 100 };
 * ```
 */
export interface BatchedOptions<T, R> extends PoolOptions<T[], R>, BatchingOptions<T> {}

/**
 * Gathers source values into arrays of up to `size` members. It runs `task` for each array, up to
 * `concurrency` at once (default 1), and emits one outcome per array.
 *
 * An array is sent before it is full if the source ends or errors,
 * if `maxWaitMs` has passed, or if one more member would take it past `maxWeight`. For one outcome
 * per member, use `batchedEach`.
 *
 * ```text
 * size: 3    [a b c] ━━━━━━ [d e f] ━━━━ [g] ━━
 * ```
 *
 * @example
 * ```ts
 * from(users).pipe(batched((batch) => http.post('/users/bulk', batch), 100, { concurrency: 4 }));
 * ```
 */
export function batched<T extends Item, X, Item = T>(
  task: Task<Item[], X>,
  size: number,
  options?: BatchedOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T[]>>;
export function batched<T>(
  task: Task<T[], unknown>,
  size: number,
  options: BatchedOptions<T, never> = {},
): OperatorFunction<T, Settled<unknown, T[]>> {
  return operate(createBatchPlan('batched', task, size, options));
}
