import type { Outlet } from '../backpressure.js';
import type { Limit } from '../limits/concurrency.js';
import type { Entrance } from '../limits/entrance.js';
import type { Job } from './job.js';
import type { Line } from './line.js';
import type { Outbox } from './outbox.js';
import type { Pace } from './plan.js';

/** Decides which item of a run may start, and whether the run wants more. */
export class Admission<T> {
  pace: Pace | undefined;
  /** How many jobs have a slot. */
  occupied = 0;
  /** How many of those have been called; the others wait at the entrance. */
  running = 0;
  readonly #outbox: Outbox<unknown>;
  readonly #maxAhead: number;
  readonly #outlet: Outlet<never>;
  readonly #entrance: Entrance | undefined;
  #latestStarted = -1;

  constructor(
    public line: Line<T>,
    readonly limit: Limit,
    outbox: Outbox<unknown>,
    maxAhead: number,
    outlet: Outlet<never>,
    entrance: Entrance | undefined,
  ) {
    this.#outbox = outbox;
    this.#maxAhead = maxAhead;
    this.#outlet = outlet;
    this.#entrance = entrance;
  }

  get hasFreeSlot(): boolean {
    return this.occupied < this.limit.value;
  }

  /** Gives a slot to the next job that may have one. */
  next(): Job<T> | undefined {
    if (!this.hasFreeSlot || this.#entrance?.isCrowded) return undefined;
    const job = this.line.peek();
    if (!job || this.#isHeldBack(job.index) || this.pace?.mayStart(job.index) === false) {
      return undefined;
    }
    // Such jobs return one by one, or each new hold-up would send them all back again.
    if (job.wasPutBack && this.#entrance?.waiting) return undefined;
    this.line.take(job);
    this.occupied++;
    return job;
  }

  /** Asked again for a job that has waited at the entrance, since things may have changed. */
  mayStillStart(job: Job<T>): boolean {
    return this.running < this.limit.value && !this.#isHeldBack(job.index);
  }

  started(job: Job<T>): void {
    job.hasStarted = true;
    this.running++;
    this.#latestStarted = Math.max(this.#latestStarted, job.index);
  }

  /** Frees the slot of a job, and all it held. One with no outcome returns to the line. */
  vacated(job: Job<T>): void {
    this.occupied--;
    if (job.hasStarted) this.running--;
    if (!job.outcome) {
      this.line.putBack(job);
      return;
    }
    this.line.release(job);
    this.pace?.settled();
  }

  /** Whether an item that arrived now as number `index` would be welcome. */
  hasRoom(index: number): boolean {
    return (
      this.hasFreeSlot && this.line.hasRoom && this.pace?.isDue(index) !== false && this.isFlowing()
    );
  }

  /** Whether nothing but the slots stands in the way of more work. */
  isFlowing(): boolean {
    return !this.#entrance?.waiting && !this.#isBackedUp();
  }

  #isBackedUp(): boolean {
    return this.#outbox.early.size >= this.#maxAhead || !this.#outlet.isWanted();
  }

  /** The item that later ones are waiting for is never held: only it can clear the jam. */
  #isHeldBack(index: number): boolean {
    const { oldest, early } = this.#outbox;
    const isAwaited = index === oldest && (early.size > 0 || index < this.#latestStarted);
    return !isAwaited && this.#isBackedUp();
  }
}
