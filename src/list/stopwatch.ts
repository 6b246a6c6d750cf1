import { combineLatest, type SchedulerLike, type Subscription } from 'rxjs';
import type { TaskQueue } from '../queue/task-queue.js';

/**
 * Times a list's work. It stands still while no row runs because of a pause, the breaker or a gate,
 * since those say nothing about speed. A wait for a rate does, even at a gate.
 */
export class Stopwatch {
  readonly #scheduler: SchedulerLike;
  readonly #watching: Subscription;
  #earlierMs = 0;
  #runningSince: number | undefined;
  #lastProgressMs = 0;
  #hasRunningRows = false;
  #isHeld = false;
  #isOutage = false;

  constructor(queue: TaskQueue, scheduler: SchedulerLike) {
    this.#scheduler = scheduler;
    this.#watching = combineLatest([queue.watchWaits(), queue.blocked$]).subscribe(
      ([{ paused, isAtRateGate }, blocked]) => {
        this.#isOutage = blocked?.by === 'breaker';
        this.#isHeld = paused || this.#isOutage || (blocked?.by === 'gate' && !isAtRateGate);
        this.#startOrStop();
      },
    );
  }

  get elapsedMs(): number {
    const now = this.#scheduler.now();
    return this.#earlierMs + Math.max(now - (this.#runningSince ?? now), 0);
  }

  setRunningRows(count: number): void {
    this.#hasRunningRows = count > 0;
    this.#startOrStop();
  }

  /** Notes that some work was done just now, and returns the elapsed time. */
  noteProgress(): number {
    return (this.#lastProgressMs = this.elapsedMs);
  }

  /** Lets go of the queue, which may outlive the list. */
  dispose(): void {
    this.#watching.unsubscribe();
  }

  #startOrStop(): void {
    if (this.#hasRunningRows || !this.#isHeld) {
      this.#runningSince ??= this.#scheduler.now();
    } else {
      // The attempts that opened the breaker, and its failed probes, are part of the outage too.
      this.#earlierMs = this.#isOutage ? this.#lastProgressMs : this.elapsedMs;
      this.#runningSince = undefined;
    }
  }
}
