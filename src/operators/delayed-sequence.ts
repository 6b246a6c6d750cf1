import { concatMap, take, type OperatorFunction } from 'rxjs';
import { aDelay } from '../checks.js';
import { operate } from '../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../engine/task.js';
import type { WorkOptions } from '../options.js';
import type { Settled } from '../outcomes/settled.js';
import { createPlan } from './create-plan.js';
import { restFor } from './rest-for.js';

/**
 * Runs `task` for one item at a time, at least `delayMs` milliseconds after the last one ended, and
 * emits one outcome per item. There is no wait before the first item or after the last.
 *
 * ```text
 * a ━━━━ ··· b ━━ ··· c ━━━━━━
 * ```
 *
 * @example
 * ```ts
 * from(ids).pipe(delayedSequence(getUser, 500));
 * ```
 */
export function delayedSequence<T extends Item, X, Item = T>(
  task: Task<Item, X>,
  delayMs: number,
  options?: WorkOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T>>;
export function delayedSequence<T>(
  task: Task<T, unknown>,
  delayMs: number,
  options: WorkOptions<T, never> = {},
): OperatorFunction<T, Settled<unknown, T>> {
  const plan = createPlan('delayedSequence', task, options);
  aDelay(delayMs, 'delayedSequence: delayMs');
  return operate({
    ...plan,
    dispatch: (workers, scheduler) =>
      concatMap((_, index) => workers(1, index + 1).pipe(take(1), restFor(delayMs, scheduler))),
  });
}
