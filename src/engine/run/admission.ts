import type { ConcurrencyLimit } from '../limits/concurrency.js';
import type { Limiter } from '../limits/limiter.js';
import type { Job } from './job.js';
import type { Backlog } from './backlog.js';
import type { Pool } from './pool.js';
import type { ReorderBuffer } from './reorder-buffer.js';

/** More attempts than this stay out of a queue, in the backlog, where waiting takes far less memory. */
const MAX_IN_QUEUE = 100_000;

/** The parts of a run that admission looks at. Asking the pool for a worker may add one. */
export interface Parts<T> {
  /** For a concurrency that changes. A fixed one is `mergeMap`'s business. */
  readonly limit: ConcurrencyLimit;
  readonly limiter: Limiter | undefined;
  readonly backlog: Backlog<T>;
  readonly pool: Pool<T>;
  readonly outcomes: ReorderBuffer;
  /** Whether too many outcomes wait, for their turn or for the consumer. */
  readonly isBackedUp: () => boolean;
}

/** Decides which item of a run may have a worker, and whether the run wants more. */
export class Admission<T> {
  /** How many jobs have a worker. */
  #occupied = 0;
  /** How many of those have been called; the others wait at the limiter. */
  #running = 0;
  #latestStarted = -1;
  readonly #parts: Parts<T>;

  constructor(parts: Parts<T>) {
    this.#parts = parts;
  }

  /** Whether any item is in the backlog or with a worker. */
  get hasItems(): boolean {
    return this.#occupied + this.#parts.backlog.size > 0;
  }

  /** Whether there is a worker for item number `index`. */
  hasSlotFor(index: number): boolean {
    const { limit, pool } = this.#parts;
    return limit.hasRoomBeside(this.#occupied) && pool.hasWorkerFor(index);
  }

  /** The job in the backlog that may have a worker now. */
  next(): Job<T> | undefined {
    const { backlog, limiter } = this.#parts;
    if (this.#isLimiterCrowded() || backlog.size === 0 || !this.hasSlotFor(0)) return undefined;
    const job = backlog.peek();
    if (!job || this.#isBackpressured(job) || !this.hasSlotFor(job.index)) return undefined;
    // Such jobs return one by one, or each new hold-up would send them all back again.
    return job.wasPutBack && limiter?.waiting ? undefined : job;
  }

  /** Whether an item that arrived now as number `index` would get a worker at once. */
  wouldAdmit(index: number): boolean {
    const { backlog, isBackedUp } = this.#parts;
    return (
      backlog.size === 0 && !this.#isLimiterCrowded() && this.hasSlotFor(index) && !isBackedUp()
    );
  }

  mayStart(job: Job<T>): boolean {
    return this.#parts.limit.hasRoomBeside(this.#running) && !this.#isBackpressured(job);
  }

  /** Whether an item that arrived now as number `index` would be welcome. */
  hasRoom(index: number): boolean {
    // Between two waves one item is read ahead, or the end of the source would go unseen.
    const isBetweenWaves = !this.hasItems && this.#parts.limit.hasRoomBeside(0);
    return (isBetweenWaves || this.hasSlotFor(index)) && this.hasRoomInBacklog();
  }

  /** Whether nothing but the workers stands in the way of another item. */
  hasRoomInBacklog(): boolean {
    const { backlog, limiter, isBackedUp } = this.#parts;
    return backlog.hasRoom && !limiter?.waiting && !isBackedUp();
  }

  admitted(): void {
    this.#occupied++;
  }

  started(job: Job<T>): void {
    this.#running++;
    this.#latestStarted = Math.max(this.#latestStarted, job.index);
  }

  released(hasStarted: boolean): void {
    this.#occupied--;
    if (hasStarted) this.#running--;
  }

  #isLimiterCrowded(): boolean {
    const { limiter } = this.#parts;
    return !!limiter && (limiter.waiters.size > 0 || limiter.waiting >= MAX_IN_QUEUE);
  }

  /** The item that later ones are waiting for is never held: only it can clear the jam. Nor is a retry. */
  #isBackpressured({ index, history }: Job<T>): boolean {
    const { outcomes, isBackedUp } = this.#parts;
    const { oldest, outOfOrder, isOrdered } = outcomes;
    const isAwaited =
      isOrdered && index === oldest && (outOfOrder > 0 || index < this.#latestStarted);
    return !isAwaited && !history && isBackedUp();
  }
}
