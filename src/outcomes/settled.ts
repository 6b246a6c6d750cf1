/**
 * The outcome of an item whose task succeeded.
 *
 * @example
 * ```ts
 * const outcome: Fulfilled<number, string> = {
 *   status: 'fulfilled', value: 3, item: 'abc', index: 0, attempts: 1,
 * };
 * ```
 */
export interface Fulfilled<R, T> {
  status: 'fulfilled';
  /** What the task gave. */
  value: R;
  /** What the task was given. */
  item: T;
  /** The item's position in the source, from 0. */
  index: number;
  /** How many attempts were made. */
  attempts: number;
}

/**
 * The outcome of an item whose task failed or was skipped.
 *
 * @example
 * ```ts
 * const itemsToResend = (failures: Rejected<File>[]) => failures.map(({ item }) => item);
 * ```
 */
export interface Rejected<T> {
  status: 'rejected';
  /** The very value that was thrown. */
  reason: unknown;
  /** What the task was given, or would have been. */
  item: T;
  /** The item's position in the source, from 0. */
  index: number;
  /** How many attempts were made: 0 if the item never started. */
  attempts: number;
}

/**
 * What became of one item of type `T`, whose task gives an `R`. It is a `PromiseSettledResult`.
 *
 * @example
 * ```ts
 * const label = (outcome: Settled<User, number>) =>
 *   outcome.status === 'fulfilled' ? outcome.value.name : `user ${outcome.item} is missing`;
 * ```
 */
export type Settled<R, T> = Fulfilled<R, T> | Rejected<T>;

/**
 * Tells whether an outcome has a value, and narrows its type.
 *
 * @example
 * ```ts
 * outcomes$.pipe(filter(isFulfilled), map(({ value }) => value));
 * ```
 */
export function isFulfilled<S extends Settled<unknown, unknown>>(
  outcome: S,
): outcome is Extract<S, { status: 'fulfilled' }> {
  return outcome.status === 'fulfilled';
}

/**
 * Tells whether an outcome is a failure, and narrows its type.
 *
 * @example
 * ```ts
 * outcomes$.pipe(filter(isRejected), map(({ item }) => item));
 * ```
 */
export function isRejected<S extends Settled<unknown, unknown>>(
  outcome: S,
): outcome is Extract<S, { status: 'rejected' }> {
  return outcome.status === 'rejected';
}
