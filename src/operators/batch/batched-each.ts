import type { OperatorFunction } from 'rxjs';
import { operate } from '../../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../../engine/task.js';
import type { PoolOptions, WorkOptions } from '../../options.js';
import type { Settled } from '../../outcomes/settled.js';
import type { BatchingOptions } from './batch-intake.js';
import { createEachPlan } from './each-plan.js';
import type { EntryOf, MatchedValue, MemberValue } from './entries.js';
import type { MemberOptions } from './member-options.js';

/**
 * Options of `batchedEach`, for members of type `T` whose task gives the array `Entries`. `stopWhen`
 * and `onSettled` see each member's outcome. `accept`, `key`, `cost`, `priority` and `retry.onRetry`
 * see the array that is sent.
 *
 * @example
 * ```ts
 * const sturdy: BatchedEachOptions<User, (number | Error)[]> = { concurrency: 2, retry: 3 };
 * ```
 */
export interface BatchedEachOptions<T, Entries>
  extends
    Omit<PoolOptions<T[], Entries>, 'stopWhen' | 'onSettled'>,
    Pick<WorkOptions<T, MemberValue<Entries>>, 'stopWhen' | 'onSettled'>,
    BatchingOptions<T>,
    MemberOptions<EntryOf<Entries>> {}

/**
 * Like `batched`, but emits one outcome for each member, whose entry `itemOf` finds in the array that
 * `task` gives. A member with no entry fails with `MissingError`.
 *
 * @example
 * ```ts
 * const getUsers = (batch: number[]) => http.get<User[]>(`/users?ids=${batch.join()}`);
 * from(ids).pipe(batchedEach(getUsers, 50, { itemOf: (user) => user.id }));
 * ```
 */
export function batchedEach<T extends Item, X, Item = T>(
  task: Task<Item[], X>,
  size: number,
  options: BatchedEachOptions<FromSource<T>, TaskValue<X>> & { itemOf: object },
): OperatorFunction<T, Settled<MatchedValue<TaskValue<X>>, T>>;
/**
 * Like `batched`, but emits one outcome for each member. `task` gives an array with one entry for each
 * member of its batch: in the same order, unless there is an `itemOf`. An entry that is an `Error` or
 * Angular's `HttpErrorResponse` fails that member. If the call itself fails, all its members do, unless
 * `splitWhen` splits it. A retry sends only the failed members that are worth retrying.
 *
 * ```text
 * size: 3, b fails once    [a b c] ━━━━━━ ··· [b] ━━ [d e] ━━━━
 * ```
 *
 * @example
 * ```ts
 * const saveAll = async (batch: User[], { signal }: TaskContext) => {
 *   const body = JSON.stringify(batch);
 *   const response = await fetch('/users/bulk', { method: 'POST', body, signal });
 *   if (!response.ok) throw response;
 *   const replies: { id: number; error?: string }[] = await response.json();
 *   return replies.map(({ id, error }) => (error ? new Error(error) : id));
 * };
 *
 * from(users).pipe(batchedEach(saveAll, 100, { retry: 3 }), summarize());
 * ```
 */
export function batchedEach<T extends Item, X, Item = T>(
  task: Task<Item[], X>,
  size: number,
  options?: BatchedEachOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<MemberValue<TaskValue<X>>, T>>;
export function batchedEach<T>(
  task: Task<T[], unknown>,
  size: number,
  options: PoolOptions<T[], never, never> & BatchingOptions<T> = {},
): OperatorFunction<T, Settled<unknown, T>> {
  return operate(createEachPlan('batchedEach', task, size, options));
}
