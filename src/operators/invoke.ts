import type { TaskContext, TaskValue } from '../engine/task.js';

/**
 * The value of an item that is itself work, as `invoke` runs it.
 *
 * @example
 * ```ts
 * const answer: Invoked<() => Promise<number>> = 42;
 * ```
 */
export type Invoked<T> = TaskValue<Uncurried<T>>;

/** What is left of `T` once it has been called for as long as it is a function. */
export type Uncurried<T> = T extends (context: never) => infer X ? Uncurried<X> : T;

/**
 * The task for items that are themselves work: a value, a promise, an Observable, or a function that
 * returns any of these or another function. Each function is called with the context, when the
 * item's turn comes. It is the default task of `settleAll`.
 *
 * @example
 * ```ts
 * from([() => getUser(1), () => getUser(2)]).pipe(sequential(invoke));
 * ```
 */
export function invoke<T>(item: T, context: TaskContext): Uncurried<T> {
  let work: unknown = item;
  while (typeof work === 'function') work = (work as (context: TaskContext) => unknown)(context);
  return work as Uncurried<T>;
}
