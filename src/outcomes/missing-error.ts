import { describe } from '../checks.js';
import { recognizeAcrossCopies } from './error-parts.js';

/**
 * The result of a batch had no entry that `itemOf` matched to this item. It is not retried.
 *
 * @example
 * ```ts
 * const orNull = (reason: unknown) =>
 *   reason instanceof MissingError ? of(null) : throwError(() => reason);
 * ```
 */
export class MissingError extends Error {
  static {
    recognizeAcrossCopies(this, 'MissingError');
  }

  override readonly name = 'MissingError';

  constructor(
    /** The item that was asked for. */
    readonly item: unknown,
  ) {
    super(`The batch's result has no entry for ${describe(item)}`);
  }
}
