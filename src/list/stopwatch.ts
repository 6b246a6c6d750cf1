import { combineLatest, type SchedulerLike, type Subscription } from 'rxjs';
import type { TaskQueue } from '../queue/task-queue.js';

/** Times a list's work. It stands still during a pause or an outage, which say nothing about speed. */
export class Stopwatch {
  readonly #scheduler: SchedulerLike;
  readonly #watching: Subscription;
  #earlierMs = 0;
  #runningSince: number | undefined;

  constructor(queue: TaskQueue, scheduler: SchedulerLike) {
    this.#scheduler = scheduler;
    this.#watching = combineLatest([queue.state$, queue.blocked$]).subscribe(
      ([{ paused, running }, blocked]) => {
        if (running > 0 || !(paused || blocked?.by === 'breaker')) {
          this.#runningSince ??= scheduler.now();
        } else {
          this.#earlierMs = this.elapsedMs;
          this.#runningSince = undefined;
        }
      },
    );
  }

  get elapsedMs(): number {
    const now = this.#scheduler.now();
    return this.#earlierMs + Math.max(now - (this.#runningSince ?? now), 0);
  }

  /** Lets go of the queue, which may outlive the list. */
  stop(): void {
    this.#watching.unsubscribe();
  }
}
