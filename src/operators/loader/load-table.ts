import type { Load } from './load.js';

/** The loads that a new caller can join: those that wait or are under way. */
export class LoadTable<T> {
  /** How many have not been in a call. */
  unsent = 0;
  readonly #loads = new Map<T, Load<T>>();

  get isEmpty(): boolean {
    return this.#loads.size === 0;
  }

  get(item: T): Load<T> | undefined {
    return this.#loads.get(item);
  }

  all(): Load<T>[] {
    return [...this.#loads.values()];
  }

  add(load: Load<T>): void {
    this.#loads.set(load.item, load);
    this.unsent++;
  }

  markSent(load: Load<T>): void {
    if (!load.wasSent) this.unsent--;
    load.wasSent = true;
  }

  delete(load: Load<T>): void {
    if (this.#loads.get(load.item) !== load) return;
    this.#loads.delete(load.item);
    if (!load.wasSent) this.unsent--;
  }
}
