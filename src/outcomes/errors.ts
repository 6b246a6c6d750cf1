import { detail, recognizeAcrossCopies } from './error-parts.js';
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
  static {
    recognizeAcrossCopies(this, 'SkippedError');
  }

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
  static {
    recognizeAcrossCopies(this, 'QueueFullError');
  }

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
  static {
    recognizeAcrossCopies(this, 'TaskTimeoutError');
  }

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
  static {
    recognizeAcrossCopies(this, 'UnacceptedError');
  }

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
  static {
    recognizeAcrossCopies(this, 'HookError');
  }

  override readonly name = 'HookError';

  constructor(
    cause: unknown,
    /** The outcome that `onSettled` was given. */
    readonly origin: Settled<unknown, unknown>,
  ) {
    super(`onSettled failed for item ${origin.index}${detail(cause)}`, { cause });
  }
}
