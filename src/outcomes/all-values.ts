import { map, toArray, type OperatorFunction } from 'rxjs';
import { BatchError } from './batch-error.js';
import { isFulfilled, type Settled } from './settled.js';

/**
 * Waits for every outcome and emits one array of their values. If any item failed, it errors with a
 * `BatchError` that holds all the outcomes.
 *
 * @example
 * ```ts
 * const users = await lastValueFrom(from(ids).pipe(settleAll(getUser, { concurrency: 4 }), allValues()));
 * ```
 */
export function allValues<R>(): OperatorFunction<Settled<R, unknown>, R[]> {
  return (source) =>
    source.pipe(
      toArray(),
      map((outcomes) => {
        if (!outcomes.every(isFulfilled)) throw new BatchError(outcomes);
        return outcomes.map(({ value }) => value);
      }),
    );
}
