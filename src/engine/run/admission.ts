import type { Limit } from '../limits/concurrency.js';
import type { Job } from './job.js';
import type { Run } from './run.js';

/** More attempts than this stay out of a queue, in the line, where waiting takes far less memory. */
const MAX_IN_QUEUE = 100_000;

/** Decides which item of a run may have a worker, and whether the run wants more. */
export class Admission<T> {
  /** How many jobs have a worker. */
  occupied = 0;
  /** How many of those have been called; the others wait at the limiter. */
  #running = 0;
  #latestStarted = -1;
  readonly #run: Run<T>;
  readonly #maxAhead: number;

  /** `limit` is for a concurrency that changes. A fixed one is `mergeMap`'s business. */
  constructor(
    run: Run<T>,
    readonly limit: Limit,
  ) {
    this.#run = run;
    this.#maxAhead = run.plan.maxAhead ?? 10_000;
  }

  /** Whether there is a worker for item number `index`. */
  hasSlotFor(index: number): boolean {
    return this.limit.hasRoomBeside(this.occupied) && this.#run.pool.hasWorkerFor(index);
  }

  /** Takes from the line the next job that may have a worker. */
  next(): Job<T> | undefined {
    const { line, policy } = this.#run;
    const { limiter } = policy;
    if (this.#isCrowded() || line.size === 0 || !this.hasSlotFor(0)) return undefined;
    const job = line.peek();
    if (!job || this.#isHeldBack(job) || !this.hasSlotFor(job.index)) return undefined;
    // Such jobs return one by one, or each new hold-up would send them all back again.
    if (job.wasPutBack && limiter?.waiting) return undefined;
    line.take(job);
    return job;
  }

  mayStillStart(job: Job<T>): boolean {
    return this.limit.hasRoomBeside(this.#running) && !this.#isHeldBack(job);
  }

  started(job: Job<T>): void {
    this.#countRunning(1);
    this.#latestStarted = Math.max(this.#latestStarted, job.index);
  }

  vacated(hasStarted: boolean): void {
    this.occupied--;
    if (hasStarted) this.#countRunning(-1);
  }

  /** Whether an item that arrived now as number `index` would be welcome. */
  hasRoom(index: number): boolean {
    const run = this.#run;
    // Between two waves one item is read ahead, or the end of the source would go unseen.
    const isResting = !run.hasItems && this.limit.hasRoomBeside(0);
    return (isResting || this.hasSlotFor(index)) && run.line.hasRoom && this.isFlowing();
  }

  /** Whether an item that arrived now as number `index` would get a worker at once. */
  wouldAdmit(index: number): boolean {
    const isFirst = this.#run.line.size === 0;
    return isFirst && !this.#isCrowded() && this.hasSlotFor(index) && !this.#isBackedUp();
  }

  /** Whether nothing but the workers stands in the way of more work. */
  isFlowing(): boolean {
    return !this.#run.policy.limiter?.waiting && !this.#isBackedUp();
  }

  /** Whether a job that has a worker could now be refused its start. */
  mayTurnBack(): boolean {
    return !this.limit.hasRoomBeside(this.#running) || this.#isBackedUp();
  }

  #isCrowded(): boolean {
    const { limiter } = this.#run.policy;
    return !!limiter && (limiter.line.size > 0 || limiter.waiting >= MAX_IN_QUEUE);
  }

  #isBackedUp(): boolean {
    const { valve, outcomes, outlet } = this.#run;
    return outcomes.early >= this.#maxAhead || !(valve.carriesWindows || outlet.isWanted());
  }

  /** The item that later ones are waiting for is never held: only it can clear the jam. Nor is a retry. */
  #isHeldBack({ index, history }: Job<T>): boolean {
    const { oldest, early, isOrdered } = this.#run.outcomes;
    const isAwaited = isOrdered && index === oldest && (early > 0 || index < this.#latestStarted);
    return !isAwaited && !history && this.#isBackedUp();
  }

  #countRunning(change: number): void {
    const { limiter } = this.#run.policy;
    this.#running += change;
    if (limiter) limiter.running = this.#running;
  }
}
