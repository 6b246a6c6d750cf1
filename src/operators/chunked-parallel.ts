import { concatMap, take, type OperatorFunction } from 'rxjs';
import { aDelay, count } from '../checks.js';
import { operate } from '../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../engine/task.js';
import type { WorkOptions } from '../options.js';
import type { Settled } from '../outcomes/settled.js';
import { createPlan } from './create-plan.js';
import { restFor } from './rest-for.js';

/**
 * Options of `chunkedParallel`.
 *
 * @example
 * ```ts
 * const restBetween: ChunkedParallelOptions<number, User> = { delayMs: 1_000 };
 * ```
 */
export interface ChunkedParallelOptions<T, R> extends WorkOptions<T, R> {
  /** Milliseconds between the end of a wave and the start of the next. Default 0. */
  delayMs?: number | undefined;
}

/**
 * Runs `task` for groups of `size` items, called waves, and emits one outcome per item. A wave starts
 * when every item of the one before has ended. If the source is slow, a wave's items start as they
 * arrive, without waiting until there are `size` of them.
 *
 * ```text
 * size: 2    a ━━━━━━━━ c ━━━━━━━
 *            b ━━━      d ━━━
 * ```
 *
 * @example
 * ```ts
 * from(files).pipe(chunkedParallel(upload, 10, { delayMs: 1_000 }));
 * ```
 */
export function chunkedParallel<T extends Item, X, Item = T>(
  task: Task<Item, X>,
  size: number,
  options?: ChunkedParallelOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T>>;
export function chunkedParallel<T>(
  task: Task<T, unknown>,
  size: number,
  options: ChunkedParallelOptions<T, never> = {},
): OperatorFunction<T, Settled<unknown, T>> {
  const plan = createPlan('chunkedParallel', task, options, { delayMs: aDelay });
  count(1)(size, 'chunkedParallel: size');
  const { delayMs = 0 } = options;
  return operate({
    ...plan,
    dispatch: (workers, scheduler) =>
      concatMap((_, wave) =>
        workers(size, (wave + 1) * size).pipe(take(size), restFor(delayMs, scheduler)),
      ),
  });
}
