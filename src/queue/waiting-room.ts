import { Heap, type HeapEntry } from '../engine/structures/heap.js';

/** Someone who waits for the queue to have room. */
export interface RoomWaiter extends HeapEntry {
  readonly wake: () => void;
}

/** Shares out the vacancies under a queue's `maxQueued`, one to each who waits for room. */
export class WaitingRoom {
  readonly #waiters = new Heap<RoomWaiter>();
  readonly #countVacancies: () => number;
  readonly #unclaimed: (hasLatecomer: boolean) => void;
  #arrivals = 0;
  // A caller that is woken through a promise adds its task a moment later. Until then its vacancy
  // is kept for it: these count the vacancies that were promised, and those no longer kept.
  #promised = 0;
  #redeemed = 0;
  /** Whether someone came while a vacancy was kept, and so may be waiting for that alone. */
  #hasLatecomer = false;

  /** `unclaimed` is called when a caller lets its vacancy pass. */
  constructor(countVacancies: () => number, unclaimed: (hasLatecomer: boolean) => void) {
    this.#countVacancies = countVacancies;
    this.#unclaimed = unclaimed;
  }

  #hasVacancy(): boolean {
    return this.#countVacancies() > this.#promised - this.#redeemed;
  }

  wait(wake: () => void): RoomWaiter {
    const waiter = { index: this.#arrivals++, position: 0, wake };
    if (this.#waiters.size === 0) this.#hasLatecomer = false;
    this.#hasLatecomer ||= this.#promised > this.#redeemed;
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

  /** A caller is adding a task. Uses up the oldest promise, and returns whether there was one. */
  redeem(): boolean {
    if (this.#redeemed === this.#promised) return false;
    this.#redeemed++;
    return true;
  }

  /** Wakes one waiter for each vacancy, and returns whether there was any. */
  offer(): boolean {
    const before = this.#waiters.size;
    for (let waiter; (waiter = this.#waiters.peek()) && this.#hasVacancy();) {
      this.#waiters.remove(waiter);
      waiter.wake();
    }
    return this.#waiters.size < before;
  }

  async #keepVacancy(promise: number): Promise<void> {
    for (let tick = 0; tick < TICKS_TO_CLAIM; tick++) await Promise.resolve();
    if (this.#redeemed >= promise) return;
    this.#redeemed = promise;
    this.#unclaimed(this.#hasLatecomer);
  }
}

/** Microtasks for which a vacancy is kept: enough for `whenRoom` behind a few async functions. */
const TICKS_TO_CLAIM = 12;
