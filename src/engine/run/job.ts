import type { Settled } from '../../outcomes/settled.js';
import type { HeapEntry } from '../structures/heap.js';

export type Outcome<T> = Settled<unknown, T>;

/** An item on its way through an operator. Jobs are taken oldest first. */
export class Job<T> implements HeapEntry {
  readonly priority = 0;
  position = 0;
  /** The key that it holds or waits for, if any. */
  lock: { readonly key: unknown } | undefined;
  /** What a callback threw before the task could start. */
  failure: { readonly reason: unknown } | undefined;
  /** Whether it has had a slot and given it back. */
  wasPutBack = false;
  hasStarted = false;
  outcome: Outcome<T> | undefined;
  /** Whether `stopWhen` has yet to see the outcome. */
  needsReview = false;

  constructor(
    readonly item: T,
    readonly index: number,
    /** Further members of its context and its outcome, such as `lane`. */
    readonly tags: object | undefined,
  ) {}

  settle(ok: boolean, result: unknown, attempts: number): Outcome<T> {
    const { item, index, tags } = this;
    const outcome: Outcome<T> = ok
      ? { status: 'fulfilled', value: result, item, index, attempts }
      : { status: 'rejected', reason: result, item, index, attempts };
    this.needsReview = true;
    return (this.outcome = tags ? Object.assign(outcome, tags) : outcome);
  }
}
