import { Observable, type SchedulerLike, type Subscription } from 'rxjs';
import { trampoline } from '../engine/structures/trampoline.js';

/**
 * Emits `read()` on subscription, and after `changes` at most once per `throttleMs`. Each of
 * `flushes` ends the wait. `throttleTime` would hold a timer after the last value too, and emit into a
 * subscriber that causes a change.
 */
export function throttled<State>(
  changes: Observable<void>,
  flushes: Observable<void>,
  read: () => State,
  throttleMs: number,
  scheduler: SchedulerLike,
): Observable<State> {
  return new Observable((subscriber) => {
    let latest: State | undefined;
    let emittedAt = -Infinity;
    let timer: Subscription | undefined;
    let isDue = false;

    const emitWhenDue = trampoline(() => {
      if (timer || subscriber.closed) return false;
      const sinceMs = scheduler.now() - emittedAt;
      // A negative time means that the clock was set back.
      if (!isDue && sinceMs >= 0 && sinceMs < throttleMs) {
        timer = scheduler.schedule(endWait, throttleMs - sinceMs);
        return false;
      }
      isDue = false;
      const previous = latest;
      latest = read();
      if (latest === previous) return false;
      subscriber.next(latest);
      // Timed from here, so that a slow subscriber leaves the tasks some time too.
      if (previous) emittedAt = scheduler.now();
      return false;
    });

    function endWait(): void {
      timer?.unsubscribe();
      timer = undefined;
      isDue = true;
      emitWhenDue();
    }

    subscriber.add(changes.subscribe(emitWhenDue));
    subscriber.add(flushes.subscribe(endWait));
    subscriber.add(() => timer?.unsubscribe());
    emitWhenDue();
  });
}
