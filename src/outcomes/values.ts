import { map, type OperatorFunction } from 'rxjs';
import type { Settled } from './settled.js';

/**
 * Emits the value of each outcome. The first rejection errors the stream with its reason, which
 * cancels the rest of the work. Outcomes come in input order by default, so that error waits for the
 * earlier items. To error as soon as any task fails, give the work operator `ordered: false`.
 *
 * @example
 * ```ts
 * from(ids).pipe(settleAll(getUser, { concurrency: 4 }), values()); // Observable<User>
 * ```
 */
export function values<R>(): OperatorFunction<Settled<R, unknown>, R> {
  return map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}
