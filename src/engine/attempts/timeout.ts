import type { SchedulerLike, Subscription } from 'rxjs';

/** The first attempts get a timer each, so that a test whose fake timers leave `Date` alone is exact. */
const UNSHARED = 100;

/**
 * The time limit of one attempt after another. A timer costs more than the rest of an attempt, so
 * attempts that follow each other directly share one, which is set anew when it rings too early.
 */
export class Timeout {
  readonly #scheduler: SchedulerLike;
  readonly #ms: number;
  readonly #expire: () => void;
  #timer: Subscription | undefined;
  #isShared = false;
  #attempts = 0;
  #calledAt = 0;

  constructor(scheduler: SchedulerLike, ms: number, expire: () => void) {
    this.#scheduler = scheduler;
    this.#ms = ms;
    this.#expire = expire;
  }

  start(calledAt: number): void {
    this.#calledAt = calledAt;
    this.#isShared = ++this.#attempts > UNSHARED && !!this.#timer;
    if (!this.#isShared) this.#set(1);
  }

  clear(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }

  #set(leastMs: number): void {
    const leftMs = this.#ms - Math.max(this.#scheduler.now() - this.#calledAt, 0);
    this.clear();
    this.#isShared = false;
    this.#timer = this.#scheduler.schedule(
      () => {
        this.clear();
        if (this.#isShared) this.#set(0);
        else this.#expire();
      },
      leftMs > 0 ? leftMs : leastMs,
    );
  }
}
