import type { Observable } from 'rxjs';
import { aFunction } from '../checks.js';
import { Call } from '../engine/attempts/call.js';
import { LazySignal } from '../engine/attempts/lazy-signal.js';
import type { Eventually, TaskContext } from '../engine/task.js';
import { produce } from './produce.js';

/**
 * Emits the values of `step`, each made from the one before, until it gives `undefined`. `seed` is
 * the first `previous` and is not emitted. A step is taken only when the next work operator has
 * room. `context.stop()` makes the current step the last.
 *
 * @example
 * ```ts
 * unfold(1, (previous) => (previous < 8 ? previous * 2 : undefined)); // 2, 4, 8
 * ```
 */
export function unfold<T>(
  seed: T,
  step: (previous: T, context: TaskContext) => Eventually<T | undefined>,
): Observable<Exclude<T, undefined>>;
/** The seed may be of another type than the values, such as `null`. */
export function unfold<T, S = T>(
  seed: S,
  step: (previous: T | S, context: TaskContext) => Eventually<T | undefined>,
): Observable<T>;
export function unfold<T>(
  seed: T,
  step: (previous: T, context: TaskContext) => unknown,
): Observable<T> {
  aFunction(step, 'unfold: step');

  return produce<T>(({ subscriber, outlet, wake }) => {
    let previous = seed;
    let index = 0;
    /** The signal of the step that is under way. */
    let signal: LazySignal | undefined;
    let isStopped = false;

    function stop(): void {
      isStopped = true;
      wake();
    }

    const call = new Call({
      work() {
        signal = new LazySignal();
        return step(previous, signal.reveal({ index: index++, attempt: 1, signal, stop }));
      },
      ended(ok, result) {
        signal = undefined;
        if (!ok) subscriber.error(result);
        else if (result === undefined) subscriber.complete();
        else outlet.next((previous = result as T));
        wake();
      },
    });

    subscriber.add(() => {
      call.cancel();
      signal?.abort(undefined);
    });
    return () => {
      if (signal) return false;
      if (isStopped) subscriber.complete();
      else if (outlet.isWanted()) call.run();
      return false;
    };
  });
}
