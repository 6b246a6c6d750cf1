import { Fifo } from '../structures/fifo.js';

/** Holds finished outcomes until it is their turn to be emitted. */
export class Outbox<Outcome> {
  /** In input order, the index of the next outcome to emit. */
  oldest = 0;
  /** In input order, how many outcomes are held. */
  ahead = 0;
  /** In input order, this has a gap for each unfinished item. */
  readonly #outcomes = new Fifo<Outcome>();
  readonly #ordered: boolean;

  constructor(ordered: boolean) {
    this.#ordered = ordered;
  }

  put(index: number, outcome: Outcome): void {
    if (this.#ordered) this.ahead++;
    this.#outcomes.set(this.#ordered ? index - this.oldest : this.#outcomes.size, outcome);
  }

  /** The outcome whose turn has come. `skipGaps` passes over items that will never have one. */
  take(skipGaps: boolean): Outcome | undefined {
    const outcomes = this.#outcomes;
    while (outcomes.size > 0 && (skipGaps || outcomes.peek())) {
      const outcome = outcomes.shift();
      if (!this.#ordered) return outcome;
      this.oldest++;
      if (!outcome) continue;
      this.ahead--;
      return outcome;
    }
    return undefined;
  }
}
