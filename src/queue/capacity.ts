import type { SchedulerLike } from 'rxjs';
import { Heap, type HeapEntry } from '../engine/structures/heap.js';

declare const process: { nextTick?(callback: () => void): void } | undefined;

/** Shares out the vacancies under a queue's `maxQueued`, one to each who waits for room. */
export class Capacity {
  readonly #waiters = new Heap<HeapEntry & { readonly wake: () => void }>();
  readonly #countVacancies: () => number;
  readonly #scheduler: SchedulerLike;
  readonly #expired: () => void;
  #arrivals = 0;
  // A caller that is woken through a promise adds its task a moment later. Until then its vacancy
  // is reserved for it: these count the vacancies that were reserved, and those no longer kept.
  #reserved = 0;
  #ended = 0;
  #willExpire = false;

  /** `expired` is called when a caller lets its vacancy pass. */
  constructor(countVacancies: () => number, scheduler: SchedulerLike, expired: () => void) {
    this.#countVacancies = countVacancies;
    this.#scheduler = scheduler;
    this.#expired = expired;
  }

  /** Returns a function that gives up the wait. */
  wait(wake: () => void): () => void {
    const waiter = { index: this.#arrivals++, position: 0, wake };
    this.#waiters.push(waiter);
    return () => this.#waiters.has(waiter) && this.#waiters.remove(waiter);
  }

  whenVacant(): Promise<void> {
    return new Promise((resolve) => {
      this.wait(() => {
        resolve();
        this.#reserved++;
        this.#expireLater();
      });
    });
  }

  /** A caller is adding a task. Uses up the oldest reservation, and returns whether there was one. */
  useReservation(): boolean {
    if (this.#ended === this.#reserved) return false;
    this.#ended++;
    return true;
  }

  /** Wakes one waiter for each vacancy, and returns whether there was any. */
  offer(): boolean {
    const before = this.#waiters.size;
    while (this.#waiters.size > 0 && this.#countVacancies() > this.#reserved - this.#ended) {
      this.#waiters.shift()?.wake();
    }
    return this.#waiters.size < before;
  }

  /** Keeps the reserved vacancies until every pending promise callback has run, however many. */
  #expireLater(): void {
    if (this.#willExpire || this.#ended === this.#reserved) return;
    this.#willExpire = true;
    const upTo = this.#reserved;
    const expire = (): void => {
      const hasExpired = this.#ended < upTo;
      this.#ended = Math.max(this.#ended, upTo);
      this.#willExpire = false;
      this.#expireLater();
      if (hasExpired) this.#expired();
    };
    void Promise.resolve().then(() => {
      // From a microtask, Node's next tick comes right after the last one. Elsewhere it takes a timer.
      if (typeof process !== 'undefined' && process.nextTick) process.nextTick(expire);
      else this.#scheduler.schedule(expire);
    });
  }
}
