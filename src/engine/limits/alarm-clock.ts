import type { SchedulerLike, Subscription } from 'rxjs';

/** A timer can fire this much early by the system clock without the clock being at fault. */
const TIMER_SLACK_MS = 10;

/** A scheduler's time that never runs backwards. */
export class AlarmClock {
  /** How far this clock is ahead of its scheduler's, because that was set back. */
  offset = 0;
  #latest = -Infinity;

  constructor(readonly scheduler: SchedulerLike) {}

  now(): number {
    const now = this.scheduler.now() + this.offset;
    if (now < this.#latest) this.offset += this.#latest - now;
    else this.#latest = now;
    return this.#latest;
  }

  /** Calls `ring` at the time `at`, or a moment before it. */
  setAlarm(at: number, ring: () => void): Subscription {
    return this.scheduler.schedule(
      () => {
        // The timer has measured the wait, so a clock that is far behind it has been set back.
        if (at - this.now() > TIMER_SLACK_MS) this.#latest = at;
        ring();
      },
      Math.max(at - this.now(), 1),
    );
  }
}
