import { detail, recognizeAcrossCopies } from './error-parts.js';
import type { Settled } from './settled.js';

/**
 * `allValues` met at least one rejection. `errors` holds the reasons in order. A reason that is itself
 * a `BatchError` is replaced by its own `errors`, so the array is flat.
 *
 * @example
 * ```ts
 * outcomes$.pipe(allValues()).subscribe({
 *   error: (error: unknown) => error instanceof BatchError && console.log(error.errors),
 * });
 * ```
 */
export class BatchError extends AggregateError {
  static {
    recognizeAcrossCopies(this, 'BatchError');
  }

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
