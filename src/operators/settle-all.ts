import type { OperatorFunction } from 'rxjs';
import { operate } from '../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../engine/task.js';
import type { PoolOptions } from '../options.js';
import type { Settled } from '../outcomes/settled.js';
import { invoke, type Uncurried } from './invoke.js';
import { concurrency, createPlan } from './create-plan.js';

/**
 * Runs `task` for each item, up to `concurrency` at once (default `Infinity`), and starts the next as
 * soon as any ends. It emits one outcome per item, in input order. A task that fails gives a rejected
 * outcome, and does not error the stream. With
 * no task, each item is itself the work, as for `invoke`.
 *
 * ```text
 * concurrency: 2    a ━━━━━━━━ d ━━━
 *                   b ━━━ c ━━━━━━━
 * ```
 *
 * @example
 * ```ts
 * const outcomes = await lastValueFrom(
 *   from(ids).pipe(settleAll(getUser, { concurrency: 6, retry: 3 }), toArray()),
 * );
 * ```
 */
export function settleAll<T extends Item, X = Uncurried<T>, Item = T>(
  task?: Task<Item, X>,
  options?: PoolOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T>>;
export function settleAll<T>(
  task: Task<T, unknown> = invoke,
  options: PoolOptions<T, never> = {},
): OperatorFunction<T, Settled<unknown, T>> {
  return operate(createPlan('settleAll', task, options, { concurrency }));
}
