import type { Settled } from '../../outcomes/settled.js';
import type { HeapEntry } from '../structures/heap.js';

export type Outcome<T> = Settled<unknown, T> & { lane?: number; page?: number };

/** An item on its way through an operator. Jobs are taken oldest first. */
export class Job<T> implements HeapEntry {
  position!: number;
  /** The key that it holds or waits for, if any. */
  lock?: { readonly key: unknown };
  lane?: number;
  /** What a callback threw before the task could start. */
  failure?: { readonly reason: unknown } | undefined;
  /** Whether it has had a slot and given it back. */
  wasPutBack?: boolean;
  hasStarted = false;
  outcome: Outcome<T> | undefined = undefined;
  /** Whether `stopWhen` has yet to see the outcome. */
  needsReview = false;

  constructor(
    readonly item: T,
    readonly index: number,
    readonly page: number | undefined,
  ) {}

  settle(ok: boolean, result: unknown, attempts: number): Outcome<T> {
    const { item, index, lane, page } = this;
    const outcome: Outcome<T> = ok
      ? { status: 'fulfilled', value: result, item, index, attempts }
      : { status: 'rejected', reason: result, item, index, attempts };
    if (lane !== undefined) outcome.lane = lane;
    if (page !== undefined) outcome.page = page;
    this.needsReview = true;
    return (this.outcome = outcome);
  }
}
