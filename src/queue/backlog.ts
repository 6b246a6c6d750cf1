import { Fifo } from '../engine/structures/fifo.js';
import type { Ledger } from './ledger.js';
import { QueuedTask, type Submission } from './queued-task.js';

/**
 * Tasks that nothing can reorder or cancel one by one. They can only start in turn, so only the first
 * needs to be in the queue's line; the rest wait here in a fraction of the memory.
 */
export class Backlog {
  readonly #submissions = new Fifo<Submission>();
  readonly #ledger: Ledger;
  #hasFirst = false;

  readonly #promote = (): void => {
    const submission = this.#submissions.shift();
    this.#hasFirst = !!submission;
    if (!submission) return;
    this.#ledger.limiter.backlogged--;
    const { member } = new QueuedTask(this.#ledger, submission);
    member.movedUp = this.#promote;
    member.arrive(submission.place, undefined);
  };

  constructor(ledger: Ledger) {
    this.#ledger = ledger;
  }

  add(submission: Submission): void {
    this.#submissions.push(submission);
    this.#ledger.limiter.backlogged++;
    if (!this.#hasFirst) this.#promote();
  }

  /** Makes every task a member of the queue, so that each can be rejected. */
  promoteAll(): void {
    while (this.#submissions.size > 0) this.#promote();
  }
}
