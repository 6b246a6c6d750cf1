import { Fifo } from '../structures/fifo.js';

/** Holds finished outcomes until it is their turn to be emitted. */
export class Outbox<Outcome> {
  /** The outcomes whose turn has come. */
  readonly due = new Fifo<Outcome>();
  /** In input order, the index of the oldest unfinished item. */
  oldest = 0;
  readonly #early = new Map<number, Outcome>();
  readonly #ordered: boolean;

  constructor(ordered: boolean) {
    this.#ordered = ordered;
  }

  /** How many outcomes wait behind an unfinished item. */
  get ahead(): number {
    return this.#early.size;
  }

  put(index: number, outcome: Outcome): void {
    if (!this.#ordered) {
      this.due.push(outcome);
    } else if (index === this.oldest) {
      this.due.push(outcome);
      this.oldest++;
      let next;
      while (this.ahead > 0 && (next = this.#early.get(this.oldest))) {
        this.#early.delete(this.oldest++);
        this.due.push(next);
      }
    } else {
      this.#early.set(index, outcome);
    }
  }

  /** Stops waiting for items that will never have an outcome. */
  closeGaps(): void {
    for (const [, outcome] of [...this.#early].sort(([a], [b]) => a - b)) this.due.push(outcome);
    this.#early.clear();
  }
}
