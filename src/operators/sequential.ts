import { concatMap, type OperatorFunction } from 'rxjs';
import { operate } from '../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../engine/task.js';
import type { WorkOptions } from '../options.js';
import type { Settled } from '../outcomes/settled.js';
import { createPlan } from './create-plan.js';

/**
 * Runs `task` for one item at a time, and emits one outcome per item. A failure does not stop the
 * rest, unless `stopWhen` says so.
 *
 * ```text
 * a ━━━━ b ━━ c ━━━━━━
 * ```
 *
 * @example
 * ```ts
 * from(files).pipe(sequential(upload, { stopWhen: isRejected }));
 * ```
 */
export function sequential<T extends Item, X, Item = T>(
  task: Task<Item, X>,
  options?: WorkOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T>>;
export function sequential<T>(
  task: Task<T, unknown>,
  options: WorkOptions<T, never> = {},
): OperatorFunction<T, Settled<unknown, T>> {
  return operate({
    ...createPlan('sequential', task, options),
    dispatch: (workers) => concatMap(() => workers(1)),
  });
}
