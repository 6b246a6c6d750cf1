import type { SchedulerLike } from 'rxjs';
import { Heap, type HeapEntry } from '../engine/structures/heap.js';

declare const process: { nextTick?(callback: () => void): void } | undefined;

/** Shares out the vacancies under a queue's `maxQueued`, one to each who waits for room. */
export class WaitingRoom {
  readonly #waiters = new Heap<HeapEntry & { readonly wake: () => void }>();
  readonly #countVacancies: () => number;
  readonly #scheduler: SchedulerLike;
  readonly #lapsed: () => void;
  #arrivals = 0;
  // A caller that is woken through a promise adds its task a moment later. Until then its vacancy
  // is kept for it: these count the vacancies that were promised, and those no longer kept.
  #promised = 0;
  #redeemed = 0;
  #isWatching = false;

  /** `lapsed` is called when a caller lets its vacancy pass. */
  constructor(countVacancies: () => number, scheduler: SchedulerLike, lapsed: () => void) {
    this.#countVacancies = countVacancies;
    this.#scheduler = scheduler;
    this.#lapsed = lapsed;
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
        this.#promised++;
        this.#watchPromises();
      });
    });
  }

  /** A caller is adding a task. Uses up the oldest promise, and returns whether there was one. */
  redeem(): boolean {
    if (this.#redeemed === this.#promised) return false;
    this.#redeemed++;
    return true;
  }

  /** Wakes one waiter for each vacancy, and returns whether there was any. */
  offer(): boolean {
    const before = this.#waiters.size;
    while (this.#waiters.size > 0 && this.#countVacancies() > this.#promised - this.#redeemed) {
      this.#waiters.shift()?.wake();
    }
    return this.#waiters.size < before;
  }

  /** Keeps the promised vacancies until every pending promise callback has run, however many. */
  #watchPromises(): void {
    if (this.#isWatching || this.#redeemed === this.#promised) return;
    this.#isWatching = true;
    const upTo = this.#promised;
    const lapse = (): void => {
      const hasLapsed = this.#redeemed < upTo;
      this.#redeemed = Math.max(this.#redeemed, upTo);
      this.#isWatching = false;
      this.#watchPromises();
      if (hasLapsed) this.#lapsed();
    };
    void Promise.resolve().then(() => {
      // From a microtask, Node's next tick comes right after the last one. Elsewhere it takes a timer.
      if (typeof process !== 'undefined' && process.nextTick) process.nextTick(lapse);
      else this.#scheduler.schedule(lapse);
    });
  }
}
