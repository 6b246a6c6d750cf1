import type { Settled } from '../../outcomes/settled.js';
import type { Lock } from '../limits/key-limits.js';
import type { HeapEntry } from '../structures/heap.js';

export type Outcome = Settled<unknown, unknown> & { lane?: number; page?: number };

/** An item on its way through an operator. Jobs are taken oldest first. */
export class Job<T> implements HeapEntry {
  position!: number;
  /** Above 0 for a retry, which must not wait behind an item that is held back. */
  priority?: number;
  /** The key that it holds or waits for, if any. */
  lock?: Lock<Job<T>> | undefined;
  context?: unknown;
  /** What a callback threw before the task could start. */
  failure?: { readonly reason: unknown } | undefined;
  /** Whether it has had a worker and given it back. */
  wasPutBack?: boolean;
  /** Its attempts so far, if it gave its worker back between two of them. */
  history?: { readonly attempts: number; readonly failures: number; readonly lastReason: unknown };

  constructor(
    public item: T,
    readonly index: number,
  ) {}

  /** Hands `deliver` the job's outcome. A job that stands for several items has one for each. */
  settle(
    ok: boolean,
    result: unknown,
    attempts: number,
    deliver: (outcome: Outcome) => void,
  ): void {
    deliver(this.createOutcome(ok, result, attempts));
  }

  protected createOutcome(ok: boolean, result: unknown, attempts: number): Outcome {
    const { item, index } = this;
    return ok
      ? { status: 'fulfilled', value: result, item, index, attempts }
      : { status: 'rejected', reason: result, item, index, attempts };
  }
}
