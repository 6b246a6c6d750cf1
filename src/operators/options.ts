import { isObservable, type Observable } from 'rxjs';
import { attemptChecks } from '../engine/attempts/rules.js';
import {
  aBoolean,
  aFunction,
  anObservable,
  aSignal,
  countOrInfinity,
  kind,
  type Check,
  type Checks,
} from '../checks.js';
import { isAdaptive, type AdaptiveConcurrency } from '../engine/limits/concurrency.js';
import type { Plan } from '../engine/run/plan.js';
import type { Eventually, Task } from '../engine/task.js';
import type { Settled } from '../outcomes/settled.js';
import { checkOptions, type AttemptOptions } from '../queue/attempt-options.js';

/**
 * The options of every work operator, for items of type `T` whose task gives an `R`. `Tags` are the
 * members that the operator adds to an outcome.
 *
 * @example
 * ```ts
 * const careful: WorkOptions<string, Response> = { retry: 3, accept: (response) => response.ok };
 * ```
 */
export interface WorkOptions<T, R, Tags = unknown> extends AttemptOptions {
  /** Whether outcomes come in input order rather than as they settle. Default `true`. */
  ordered?: boolean | undefined;
  /** Asked as each task settles. `true` stops gracefully. */
  stopWhen?: ((outcome: Settled<R, T> & Tags) => boolean) | undefined;
  /** Its first emission stops gracefully: running attempts finish and waiting items are skipped. */
  stopOn?: Observable<unknown> | undefined;
  /** Aborting cancels everything and errors the stream with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** Tests each value. `false` fails the attempt with `UnacceptedError`. */
  accept?: ((value: R, item: T) => Eventually<boolean>) | undefined;
  /** Awaited in the item's slot. If it fails, the outcome becomes a rejection with `HookError`. */
  onSettled?: ((outcome: Settled<R, T> & Tags) => unknown) | undefined;
  /** What each attempt at an item spends of a rate limit, from 0. Default 1. */
  cost?: ((item: T) => number) | undefined;
  /** Items with the same key, as a `Map` compares them, run one at a time and in order. */
  key?: ((item: T) => unknown) | undefined;
  /** The items' priority in `queue`; higher goes first. Default 0. */
  priority?: number | ((item: T) => number) | undefined;
  /** No later item starts while this many outcomes wait behind an unfinished one. Default 10,000. */
  maxAhead?: number | undefined;
  /** One waiting item more than this ends the run with `QueueFullError`. Default 10,000,000. */
  maxQueued?: number | undefined;
}

/**
 * The options of an operator that runs its tasks in a pool.
 *
 * @example
 * ```ts
 * const gentle: PoolOptions<File, void> = { concurrency: 2, timeoutMs: 30_000 };
 * ```
 */
export interface PoolOptions<T, R, Tags = unknown> extends WorkOptions<T, R, Tags> {
  /**
   * How many tasks run at once: a number from 1, `adaptive(…)`, or an Observable of numbers from 0.
   * Nothing starts before an Observable's first value, 0 pauses, and lowering it cancels nothing.
   * Default `Infinity`; for `batched`, 1.
   */
  concurrency?: number | Observable<number> | AdaptiveConcurrency | undefined;
}

const workChecks: Checks<WorkOptions<unknown, unknown>> = {
  ...attemptChecks,
  ordered: aBoolean,
  stopWhen: aFunction,
  stopOn: anObservable,
  signal: aSignal,
  accept: aFunction,
  onSettled: aFunction,
  cost: aFunction,
  key: aFunction,
  priority: kind(
    'a number or a function',
    (value) => typeof value === 'function' || (typeof value === 'number' && !Number.isNaN(value)),
  ),
  maxAhead: countOrInfinity(1),
  maxQueued: countOrInfinity(1),
};

export const concurrency: Check = (value, label) => {
  if (isObservable(value) || isAdaptive(value)) return;
  countOrInfinity(1, ', an Observable or adaptive()')(value, label);
};

/** Checks an operator's task and options. `ownChecks` are for the options that not all of them have. */
export function createPlan<T>(
  name: string,
  task: Task<T, unknown>,
  options: Omit<Plan<T>, 'name' | 'task'>,
  ownChecks?: Record<string, Check>,
): Plan<T> {
  aFunction(task, `${name}: task`);
  checkOptions(name, options, { ...ownChecks, ...workChecks });
  return { ...options, name, task };
}
