import type { SchedulerLike, Subscription } from 'rxjs';

/** A timer can fire this much early by the system clock without the clock being at fault. */
const TIMER_SLACK_MS = 10;

/** A scheduler's time that never runs backwards, with one alarm. */
export class AlarmClock {
  readonly #scheduler: SchedulerLike;
  readonly #ring: () => void;
  #offset = 0;
  #latest = -Infinity;
  #alarmAt = Infinity;
  #timer: Subscription | undefined;

  constructor(scheduler: SchedulerLike, ring: () => void) {
    this.#scheduler = scheduler;
    this.#ring = ring;
  }

  now(): number {
    const now = this.#scheduler.now() + this.#offset;
    if (now < this.#latest) this.#offset += this.#latest - now;
    else this.#latest = now;
    return this.#latest;
  }

  /** Replaces the alarm. `Infinity` leaves none. */
  setAlarm(at: number): void {
    if (at === this.#alarmAt) return;
    this.#timer?.unsubscribe();
    this.#alarmAt = at;
    if (at === Infinity) return;
    this.#timer = this.#scheduler.schedule(
      () => {
        // The timer has measured the wait, so a clock that is far behind it has been set back.
        if (at - this.now() > TIMER_SLACK_MS) this.#latest = at;
        this.#alarmAt = Infinity;
        this.#ring();
      },
      Math.max(at - this.now(), 1),
    );
  }
}
