import type { Settled } from '../../outcomes/settled.js';
import type { Lock } from '../limits/key-limits.js';
import type { HeapEntry } from '../structures/heap.js';

export type Outcome = Settled<unknown, unknown> & { lane?: number; page?: number };

/** An item on its way through an operator. Jobs are taken oldest first. */
export class Job<T> implements HeapEntry {
  position!: number;
  /** The key that it holds or waits for, if any. */
  lock?: Lock<Job<T>> | undefined;
  lane?: number;
  page?: number;
  /** What a callback threw before the task could start. */
  failure?: { readonly reason: unknown } | undefined;
  /** Whether it has had a worker and given it back. */
  wasPutBack?: boolean;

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
    const { item, index, lane, page } = this;
    const outcome: Outcome = ok
      ? { status: 'fulfilled', value: result, item, index, attempts }
      : { status: 'rejected', reason: result, item, index, attempts };
    if (lane !== undefined) outcome.lane = lane;
    if (page !== undefined) outcome.page = page;
    deliver(outcome);
  }
}
