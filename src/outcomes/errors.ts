import type { Settled } from './settled.js';

/**
 * The reason of work that was called off while it waited, by a graceful stop or `TaskQueue.clear`.
 * If `stopWhen` stopped on a rejection, `cause` is that reason.
 *
 * @example
 * ```ts
 * outcomes$.pipe(filter(isRejected), filter(({ reason }) => reason instanceof SkippedError));
 * ```
 */
export class SkippedError extends Error {
  override readonly name = 'SkippedError';

  constructor(
    message = 'The work was called off before this task could start',
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/**
 * More than `maxQueued` items or tasks had to wait.
 *
 * @example
 * ```ts
 * outcomes$.subscribe({
 *   error: (error: unknown) => error instanceof QueueFullError && console.log(error.items),
 * });
 * ```
 */
export class QueueFullError extends Error {
  override readonly name = 'QueueFullError';

  constructor(
    message: string,
    /** The items that an operator took in and never started, in order. Empty for a `TaskQueue`. */
    readonly items: readonly unknown[] = [],
  ) {
    super(message);
  }
}

/**
 * An attempt ran for longer than `timeoutMs` and was cancelled.
 *
 * @example
 * ```ts
 * const onlyTimeouts = { retries: 2, when: (reason: unknown) => reason instanceof TaskTimeoutError };
 * ```
 */
export class TaskTimeoutError extends Error {
  override readonly name = 'TaskTimeoutError';

  constructor(
    /** The time that the attempt was allowed, in milliseconds. */
    readonly timeoutMs: number,
  ) {
    super(`The task did not finish within ${timeoutMs} ms`);
  }
}

/**
 * The `accept` option turned a task's value down.
 *
 * @example
 * ```ts
 * const refused = (reason: unknown) => (reason instanceof UnacceptedError ? reason.value : undefined);
 * ```
 */
export class UnacceptedError extends Error {
  override readonly name = 'UnacceptedError';

  constructor(
    /** The value that was turned down. */
    readonly value: unknown,
  ) {
    super("The task's value was not accepted");
  }
}

/**
 * The `onSettled` option failed. `cause` is what it threw.
 *
 * @example
 * ```ts
 * const ranWell = (reason: unknown) => reason instanceof HookError && isFulfilled(reason.origin);
 * ```
 */
export class HookError extends Error {
  override readonly name = 'HookError';

  constructor(
    cause: unknown,
    /** The outcome that `onSettled` was given. */
    readonly origin: Settled<unknown, unknown>,
  ) {
    super(`onSettled failed for item ${origin.index}${detail(cause)}`, { cause });
  }
}

/**
 * A page could not be fetched, was not a page, or its `onPage` failed. `cause` says which.
 *
 * @example
 * ```ts
 * outcomes$.subscribe({
 *   error: (error: unknown) => error instanceof PageError && console.log('resume at', error.cursor),
 * });
 * ```
 */
export class PageError extends Error {
  override readonly name = 'PageError';

  constructor(
    cause: unknown,
    /** The page's number, from 0. */
    readonly page: number,
    /** The page's own cursor, to resume from. */
    readonly cursor: unknown,
  ) {
    super(`Page ${page} failed${detail(cause)}`, { cause });
  }
}

/**
 * `allValues` met at least one rejection. `errors` holds the reasons in order, with those of any
 * nested `BatchError` in its place.
 *
 * @example
 * ```ts
 * outcomes$.pipe(allValues()).subscribe({
 *   error: (error: unknown) => error instanceof BatchError && console.log(error.errors),
 * });
 * ```
 */
export class BatchError extends AggregateError {
  override readonly name = 'BatchError';
  declare errors: unknown[];

  constructor(
    /** Every outcome, the fulfilled ones too. */
    readonly outcomes: readonly Settled<unknown, unknown>[],
  ) {
    const reasons = outcomes.flatMap((outcome) =>
      outcome.status === 'rejected' ? [outcome.reason] : [],
    );
    super(
      reasons.flatMap((reason) => (reason instanceof BatchError ? reason.errors : [reason])),
      `${reasons.length} of ${outcomes.length} items failed${detail(reasons[0])}`,
    );
  }
}

function detail(cause: unknown): string {
  const message = (cause as { message?: unknown } | undefined)?.message ?? cause;
  return typeof message === 'string' ? `: ${message}` : '';
}
