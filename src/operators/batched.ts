import type { OperatorFunction } from 'rxjs';
import { aDelay, count } from '../checks.js';
import { operate } from '../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../engine/task.js';
import type { Settled } from '../outcomes/settled.js';
import { concurrency, createPlan, type PoolOptions } from './options.js';
import { batchIntake } from './parts/batch-intake.js';

/**
 * Options of `batched`, whose items are arrays of `T`.
 *
 * @example
 * ```ts
 * const promptly: BatchedOptions<User, void> = { concurrency: 2, maxWaitMs: 100 };
 * ```
 */
export interface BatchedOptions<T, R> extends PoolOptions<T[], R> {
  /** Milliseconds after its first member at which a short array goes. Default: no limit. */
  maxWaitMs?: number | undefined;
}

/**
 * Runs `task` for each array of up to `size` source values, in a pool of `concurrency` (default 1),
 * and emits one outcome per array. A short array goes when the source ends or errors, or after
 * `maxWaitMs`.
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
export function batched<T, X>(
  task: Task<FromSource<T>[], X>,
  size: number,
  options?: BatchedOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T[]>>;
/** Outside `pipe()`, the type of the items comes from `task`. */
export function batched<T, X>(
  task: Task<T[], X>,
  size: number,
  options?: BatchedOptions<T, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T[]>>;
export function batched<T>(
  task: Task<T[], unknown>,
  size: number,
  options: BatchedOptions<T, never> = {},
): OperatorFunction<T, Settled<unknown, T[]>> {
  const plan = createPlan('batched', task, options, { concurrency, maxWaitMs: aDelay });
  count(1)(size, 'batched: size');
  const { maxWaitMs } = options;
  return operate({ ...plan, concurrency: plan.concurrency ?? 1, itemsAreBatches: true }, (run) => {
    run.intake = batchIntake(run, size, maxWaitMs);
  });
}
