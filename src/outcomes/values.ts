import { map, type OperatorFunction } from 'rxjs';
import type { Settled } from './settled.js';

/**
 * Emits the value of each outcome. The first rejection errors the stream with its reason, which
 * cancels the rest of the work. To fail as soon as any task does, give the work operator
 * `ordered: false` or `stopWhen: isRejected`.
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
