import type { SchedulerLike, Subscription } from 'rxjs';
import { LinkedList } from '../../engine/structures/linked-list.js';
import type { Load } from './load.js';

export interface BatchLimits {
  readonly size: number;
  readonly maxWeight: number;
  readonly maxWaitMs: number;
}

/**
 * The loads that are in no batch yet, oldest first. A batch is only formed when there is a worker for
 * it, so that withdrawn loads leave no gaps in it.
 */
export class WaitingLoads<T> {
  readonly #loads = new LinkedList<Load<T>>();
  readonly #limits: BatchLimits;
  readonly #scheduler: SchedulerLike;
  readonly #onOverdue: () => void;
  #weight = 0;
  #timer: Subscription | undefined;

  constructor(limits: BatchLimits, scheduler: SchedulerLike, onOverdue: () => void) {
    this.#limits = limits;
    this.#scheduler = scheduler;
    this.#onOverdue = onOverdue;
  }

  /** Whether the first batch is full, or has waited long enough. */
  get hasBatch(): boolean {
    const { size, first } = this.#loads;
    return size >= this.#limits.size || this.#weight > this.#limits.maxWeight || !!first?.isOverdue;
  }

  /** When a load that arrives now is due. */
  nextDueAt(): number {
    const { maxWaitMs } = this.#limits;
    return maxWaitMs && this.#scheduler.now() + maxWaitMs;
  }

  add(load: Load<T>): void {
    this.#loads.push(load);
    this.#weight += load.weight;
  }

  remove(load: Load<T>): void {
    this.#loads.remove(load);
    // Starting again from 0 keeps rounding errors from adding up.
    this.#weight = this.#loads.first ? this.#weight - load.weight : 0;
  }

  takeBatch(): Load<T>[] {
    const { size, maxWeight } = this.#limits;
    const batch: Load<T>[] = [];
    let weight = 0;
    for (let load; batch.length < size && (load = this.#loads.first);) {
      weight += load.weight;
      if (weight > maxWeight && batch.length > 0) break;
      this.remove(load);
      batch.push(load);
    }
    return batch;
  }

  /** Keeps a timer for as long as the first load has yet to become overdue. */
  updateTimer(): void {
    const { first } = this.#loads;
    if (!first || first.isOverdue) return this.clearTimer();
    if (this.#timer) return;
    const { dueAt } = first;
    const { maxWaitMs } = this.#limits;
    const leftMs = maxWaitMs && Math.min(Math.max(dueAt - this.#scheduler.now(), 0), maxWaitMs);
    this.#timer = this.#scheduler.schedule(() => this.#expire(dueAt), leftMs);
  }

  clearTimer(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }

  /** Only a timer makes a load overdue, so that a `maxWaitMs` of 0 lasts until the next tick. */
  #expire(dueAt: number): void {
    const now = Math.max(dueAt, this.#scheduler.now());
    for (let load = this.#loads.first; load && load.dueAt <= now; load = load.next) {
      load.isOverdue = true;
    }
    this.clearTimer();
    this.#onOverdue();
  }
}
