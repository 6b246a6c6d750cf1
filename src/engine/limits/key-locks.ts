import { Fifo } from '../structures/fifo.js';

/** Gives each key to one holder at a time, in order of asking. A free key takes no memory. */
export class KeyLocks<Holder> {
  readonly #waitersByKey = new Map<unknown, Fifo<Holder> | null>();

  /** Takes the key if it is free, and otherwise lines `holder` up for it. */
  acquire(key: unknown, holder: Holder): boolean {
    let waiters = this.#waitersByKey.get(key);
    if (waiters === undefined) {
      this.#waitersByKey.set(key, null);
      return true;
    }
    if (!waiters) this.#waitersByKey.set(key, (waiters = new Fifo()));
    waiters.push(holder);
    return false;
  }

  /** Passes the key on, and returns its new holder if there is one. */
  release(key: unknown): Holder | undefined {
    const next = this.#waitersByKey.get(key)?.shift();
    if (!next) this.#waitersByKey.delete(key);
    return next;
  }

  /** Frees every key, and hands each waiter to `evicted`. */
  clear(evicted: (holder: Holder) => void): void {
    for (const waiters of this.#waitersByKey.values()) {
      while (waiters?.size) evicted(waiters.shift() as Holder);
    }
    this.#waitersByKey.clear();
  }
}
