import { LinkedList } from '../engine/structures/linked-list.js';
import { QueuedTask } from './queued-task.js';
import { RunSubmission, type Submission } from './submission.js';
import type { TaskRegistry } from './task-registry.js';
import type { QueueTaskOptions } from './types.js';

/** Whether a task has no option that could change its turn, or that must be listened to meanwhile. */
export function startsInTurn(options: QueueTaskOptions<never>): boolean {
  const { priority, cost, key, delayMs, signal } = options;
  return (priority ?? cost ?? delayMs ?? signal) === undefined && key === undefined;
}

/**
 * Tasks that can only start in turn. Only the first needs to be in the queue's line; the rest wait
 * here in a fraction of the memory. They form a linked list, so that any can leave at once.
 */
export class TaskBuffer {
  readonly #registry: TaskRegistry;
  readonly #submissions = new LinkedList<Submission>();
  #hasOneInLine = false;

  readonly #promote = (): void => {
    const submission = this.#submissions.first;
    this.#hasOneInLine = !!submission;
    if (!submission) return;
    this.#remove(submission);
    const { queuePermit } = new QueuedTask(this.#registry, submission);
    queuePermit.onFirstTurn = this.#promote;
    queuePermit.join(submission.place, undefined);
  };

  constructor(registry: TaskRegistry) {
    this.#registry = registry;
  }

  add(submission: Submission): void {
    if (submission instanceof RunSubmission) submission.holder = this;
    this.#submissions.push(submission);
    this.#registry.limiter.buffered++;
    if (!this.#hasOneInLine) this.#promote();
  }

  unsubscribed(submission: RunSubmission): void {
    const { limiter, publisher } = this.#registry;
    this.#remove(submission);
    publisher.record('cancelled', submission.id);
    if (!submission.options.isDetached) limiter.deferRefill();
    limiter.advance();
  }

  /** Moves every task to the queue's line, so that each can be rejected. */
  promoteAll(): void {
    while (this.#submissions.first) this.#promote();
  }

  #remove(submission: Submission): void {
    this.#submissions.remove(submission);
    this.#registry.limiter.buffered--;
  }
}
