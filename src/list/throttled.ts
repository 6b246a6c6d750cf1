import { Observable, type SchedulerLike, type Subscription } from 'rxjs';
import { trampoline } from '../engine/structures/trampoline.js';

/**
 * Emits `read()` on subscription, and after `changes` at most once per `throttleMs`. `throttleTime`
 * would hold a timer after the last value too, and emit into a subscriber that causes a change.
 */
export function throttled<State>(
  changes: Observable<void>,
  read: () => State,
  throttleMs: number,
  scheduler: SchedulerLike,
): Observable<State> {
  return new Observable((subscriber) => {
    let latest: State | undefined;
    let emittedAt = -Infinity;
    let timer: Subscription | undefined;

    const emitWhenDue = trampoline(() => {
      if (timer || subscriber.closed) return false;
      const sinceMs = scheduler.now() - emittedAt;
      // A negative time means that the clock was set back.
      if (sinceMs >= 0 && sinceMs < throttleMs) {
        timer = scheduler.schedule(endWait, throttleMs - sinceMs);
        return false;
      }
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
      emittedAt = -Infinity;
      emitWhenDue();
    }

    subscriber.add(changes.subscribe(emitWhenDue));
    subscriber.add(() => timer?.unsubscribe());
    emitWhenDue();
  });
}
