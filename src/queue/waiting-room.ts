import { Heap, type HeapEntry } from '../engine/structures/heap.js';

/** Someone who waits for the queue to have room. */
export interface RoomWaiter extends HeapEntry {
  readonly wake: () => void;
}

/** Shares out the vacancies under a queue's `maxQueued`, one to each who waits for room. */
export class WaitingRoom {
  readonly #waiters = new Heap<RoomWaiter>();
  readonly #countVacancies: () => number;
  readonly #unclaimed: () => void;
  #arrivals = 0;
  // A caller that is woken through a promise adds its task a moment later. Until then its vacancy
  // is kept for it: these count the vacancies that were promised, and those no longer kept.
  #promised = 0;
  #redeemed = 0;

  /** `unclaimed` is called when a caller lets its vacancy pass. */
  constructor(countVacancies: () => number, unclaimed: () => void) {
    this.#countVacancies = countVacancies;
    this.#unclaimed = unclaimed;
  }

  get hasVacancy(): boolean {
    return this.#countVacancies() > this.#promised - this.#redeemed;
  }

  get isEmpty(): boolean {
    return this.#waiters.size === 0;
  }

  wait(wake: () => void): RoomWaiter {
    const waiter = { priority: 0, index: this.#arrivals++, position: 0, wake };
    this.#waiters.push(waiter);
    return waiter;
  }

  leave(waiter: RoomWaiter): void {
    this.#waiters.remove(waiter);
  }

  whenVacant(): Promise<void> {
    return new Promise((resolve) => {
      this.wait(() => {
        resolve();
        void this.#keepVacancy(++this.#promised);
      });
    });
  }

  /** A caller has added a task, which uses up the oldest promise. */
  redeem(): void {
    if (this.#redeemed < this.#promised) this.#redeemed++;
  }

  /** Wakes one waiter for each vacancy, and returns whether there was any. */
  offer(): boolean {
    const before = this.#waiters.size;
    for (let waiter; (waiter = this.#waiters.peek()) && this.hasVacancy;) {
      this.#waiters.remove(waiter);
      waiter.wake();
    }
    return this.#waiters.size < before;
  }

  async #keepVacancy(promise: number): Promise<void> {
    for (let tick = 0; tick < TICKS_TO_CLAIM; tick++) await Promise.resolve();
    if (this.#redeemed >= promise) return;
    this.#redeemed = promise;
    this.#unclaimed();
  }
}

/** Microtasks for which a vacancy is kept: enough for `whenRoom` behind a few async functions. */
const TICKS_TO_CLAIM = 12;
