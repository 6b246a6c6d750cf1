import type { Outcome } from './job.js';

/** Holds finished outcomes until it is their turn to be emitted. */
export class ReorderBuffer {
  /** The place of the oldest unfinished item. In input order, a place is an index. */
  oldest = 0;
  /** How many outcomes wait behind that item. */
  outOfOrder = 0;
  /** The outcomes from place `#first` on. A `Map` is several times slower under this much change. */
  #places: (Outcome | undefined)[] = [];
  #first = 0;
  #emitted = 0;

  constructor(readonly isOrdered: boolean) {}

  put(outcome: Outcome): void {
    this.#places[(this.isOrdered ? outcome.index : this.oldest) - this.#first] = outcome;
    this.outOfOrder++;
    this.#moveOn();
  }

  /** Removes and returns the next outcome whose turn has come. */
  shift(): Outcome | undefined {
    if (this.#emitted === this.oldest) return undefined;
    const places = this.#places;
    const position = this.#emitted++ - this.#first;
    const outcome = places[position];
    places[position] = undefined;
    if (position >= 1024 && position * 2 >= places.length) {
      this.#places = places.slice(position);
      this.#first += position;
    }
    return outcome;
  }

  /** Passes over items that will never finish, up to an early outcome. Nothing may be due. */
  skipGap(): void {
    while (!this.#places[this.oldest - this.#first]) this.#emitted = ++this.oldest;
    this.#moveOn();
  }

  #moveOn(): void {
    for (; this.outOfOrder > 0 && this.#places[this.oldest - this.#first]; this.oldest++)
      this.outOfOrder--;
  }
}
