import { Fifo } from '../structures/fifo.js';
import type { Outcome } from './job.js';

/** Holds finished outcomes until it is their turn to be emitted. */
export class ReorderBuffer {
  /** The outcomes whose turn has come. */
  readonly due = new Fifo<Outcome>();
  /** In input order, the index of the oldest unfinished item. */
  oldest = 0;
  /** The outcomes that wait behind it, by index. */
  readonly early = new Map<number, Outcome>();
  readonly #ordered: boolean;

  constructor(ordered: boolean) {
    this.#ordered = ordered;
  }

  put(outcome: Outcome): void {
    if (!this.#ordered) {
      this.due.push(outcome);
    } else if (outcome.index === this.oldest) {
      this.due.push(outcome);
      this.oldest++;
      this.release(false);
    } else {
      this.early.set(outcome.index, outcome);
    }
  }

  /** Makes due all that have stopped waiting. `skipGaps` passes over items that will never finish. */
  release(skipGaps: boolean): void {
    for (; this.early.size > 0; this.oldest++) {
      const outcome = this.early.get(this.oldest);
      if (outcome) this.due.push(outcome);
      if (!this.early.delete(this.oldest) && !skipGaps) return;
    }
  }
}
