import { Observable, type Subscriber } from 'rxjs';
import { Outlet } from '../engine/backpressure.js';
import { trampoline } from '../engine/structures/trampoline.js';

/** What a source needs to emit at its consumer's pace. */
export interface Producer<T> {
  /** For ending the stream and for teardown. Values go through `outlet`. */
  readonly subscriber: Subscriber<T>;
  readonly outlet: Outlet<T>;
  /** Asks for another step, once something that was awaited is there. */
  readonly wake: () => void;
}

/**
 * Makes a source that waits for its consumer. `setUp` returns its step, which does one thing and
 * returns whether there is more to do right away.
 */
export function produce<T>(setUp: (producer: Producer<T>) => () => boolean): Observable<T> {
  return new Observable<T>((subscriber) => {
    const wake = trampoline(() => {
      try {
        return !subscriber.closed && step();
      } catch (error) {
        subscriber.error(error);
        return false;
      }
    });
    const step = setUp({ subscriber, outlet: new Outlet(subscriber, wake), wake });
    wake();
  });
}
