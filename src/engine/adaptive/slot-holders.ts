import type { PermitRequest } from '../limits/request.js';

/** An operator's items that have no attempt in flight and yet keep a slot, for a retry or a hook. */
export class SlotHolders {
  readonly #workers = new Set<PermitRequest>();
  /** For each of their items, whether its last attempt was refused. */
  readonly #items = new WeakMap<object, boolean>();

  /** A page fetch has no item, and takes no slot. */
  add(request: PermitRequest, wasRefused: boolean): void {
    if (!request.job) return;
    this.#workers.add(request);
    this.#items.set(request.job, wasRefused);
  }

  remove(request: PermitRequest): void {
    this.#workers.delete(request);
  }

  isRefused({ job }: PermitRequest): boolean {
    return !!job && !!this.#items.get(job);
  }

  /** Nothing tells when an item lets go of its slot, so they are checked as they are counted. */
  count(): { all: number; refused: number } {
    let refused = 0;
    for (const worker of this.#workers) {
      if (!worker.job || !this.#items.has(worker.job)) this.#workers.delete(worker);
      else if (this.isRefused(worker)) refused++;
    }
    return { all: this.#workers.size, refused };
  }
}
