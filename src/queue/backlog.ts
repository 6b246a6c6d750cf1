import { Fifo } from '../engine/structures/fifo.js';
import { QueuedTask, type TaskHost, type TaskRequest } from './queued-task.js';

/** A request that has taken its place in line. */
export interface PlacedRequest extends TaskRequest {
  readonly place: number;
}

/**
 * Requests that nothing can reorder or cancel one by one. They can only start in turn, so only the
 * first needs to be a task in the queue's line; the rest wait here in a fraction of the memory.
 */
export class Backlog {
  readonly #requests = new Fifo<PlacedRequest>();
  readonly #host: TaskHost;
  #hasFirst = false;

  readonly #promote = (): void => {
    const request = this.#requests.shift();
    this.#hasFirst = !!request;
    if (!request) return;
    this.#host.ledger.backlogged--;
    const task = new QueuedTask(this.#host, request);
    task.movedUp = this.#promote;
    task.arriveAt(request.place);
  };

  constructor(host: TaskHost) {
    this.#host = host;
  }

  add(request: PlacedRequest): void {
    this.#requests.push(request);
    this.#host.ledger.backlogged++;
    if (!this.#hasFirst) this.#promote();
  }

  /** Makes every request a member of the queue, so that each can be rejected. */
  promoteAll(): void {
    while (this.#requests.size > 0) this.#promote();
  }
}
