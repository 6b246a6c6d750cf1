import { Observable } from 'rxjs';
import { aPriority, checkOptions, type Checks } from '../../checks.js';
import { attemptChecks } from '../../options.js';
import { MAX_QUEUED } from '../../engine/limits/concurrency.js';
import type { FromSource, Task, TaskValue } from '../../engine/task.js';
import type { AttemptOptions, PoolOptions } from '../../options.js';
import type { BatchingOptions } from '../batch/batch-intake.js';
import { batchChecks } from '../batch/batch-plan.js';
import { createEachPlan } from '../batch/each-plan.js';
import type { EntryOf, MatchedValue, MemberValue } from '../batch/entries.js';
import { memberChecks, type MemberOptions } from '../batch/member-options.js';
import { workChecks } from '../create-plan.js';
import { Loader } from './loader.js';

/**
 * Options of `batchLoader`, for items of type `T` whose task gives the array `Entries`.
 *
 * @example
 * ```ts
 * const byId: BatchLoaderOptions<number, User[]> = { itemOf: (user) => user.id, retry: 3 };
 * ```
 */
export interface BatchLoaderOptions<T, Entries>
  extends AttemptOptions<T[]>, BatchingOptions<T>, MemberOptions<EntryOf<Entries>> {
  /**
   * How many calls run at once: a number from 1, `adaptive(…)`, or an Observable of numbers from 0. That
   * is subscribed to only while the loader has work, so it should begin with its current value. Default 1.
   */
  concurrency?: PoolOptions<T[], Entries>['concurrency'];
  /**
   * The most milliseconds that an item waits for others to share its call. If no slot is free by then,
   * the batch fills on until one is. Default 0, which is until the next tick.
   */
  maxWaitMs?: number | undefined;
  /** The calls' priority in `queue`; higher goes first. Default 0. */
  priority?: number | undefined;
  /**
   * While this many items wait for their first call, a caller of another item gets a `QueueFullError`.
   * Default 10,000,000.
   */
  maxQueued?: number | undefined;
}

const loaderChecks: Checks<BatchLoaderOptions<unknown, unknown>> = {
  ...batchChecks,
  ...memberChecks,
  ...attemptChecks,
  priority: aPriority,
  maxQueued: workChecks.maxQueued,
};

/**
 * `batchedEach` for callers that do not know of each other. It returns a function from an item to a cold
 * Observable, which emits that item's value and completes, or errors with its reason. `itemOf` finds
 * each item's entry in the array that `task` gives, and an item with none fails with `MissingError`.
 *
 * Items that are asked for in the same tick share a call of up to `size`. An item that is already
 * waiting or under way is not asked for again, but nothing is cached. Unsubscribing withdraws an item
 * that nobody else wants, and cancels a call that nobody wants.
 *
 * @example
 * ```ts
 * const getUsers = (batch: number[]) => http.get<User[]>(`/users?ids=${batch.join()}`);
 * const loadUser = batchLoader(getUsers, 50, { itemOf: (user) => user.id });
 *
 * loadUser(1).subscribe(({ name }) => console.log(name));
 * loadUser(2).subscribe(({ name }) => console.log(name));
 * ```
 */
export function batchLoader<T, X>(
  task: Task<T[], X>,
  size: number,
  options: BatchLoaderOptions<FromSource<T>, TaskValue<X>> & { itemOf: object },
): (item: T) => Observable<MatchedValue<TaskValue<X>>>;
/**
 * The same without `itemOf`, for a `task` that gives one entry for each item, in the same order.
 *
 * @example
 * ```ts
 * const isTaken = batchLoader(
 *   (names: string[]) => http.get<boolean[]>(`/taken?names=${names.join()}`),
 *   20,
 * );
 * isTaken('ada').subscribe(console.log);
 * ```
 */
export function batchLoader<T, X>(
  task: Task<T[], X>,
  size: number,
  options?: BatchLoaderOptions<FromSource<T>, TaskValue<X>>,
): (item: T) => Observable<MemberValue<TaskValue<X>>>;
export function batchLoader<T>(
  task: Task<T[], unknown>,
  size: number,
  options: BatchLoaderOptions<T, never> = {},
): (item: T) => Observable<unknown> {
  checkOptions('batchLoader', options, loaderChecks);
  const plan = createEachPlan('batchLoader', task, size, options);
  const { weight, maxWeight = Infinity, maxWaitMs = 0, maxQueued = MAX_QUEUED } = options;
  const keepsRun = !!(options.rateLimit ?? plan.retry) || typeof plan.concurrency !== 'number';
  const loader = new Loader(plan, { size, weight, maxWeight, maxWaitMs, maxQueued, keepsRun });
  return (item) => new Observable((subscriber) => loader.join(item, subscriber));
}
