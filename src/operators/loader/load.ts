import type { Subscriber, Unsubscribable } from 'rxjs';
import { Job, type Outcome } from '../../engine/run/job.js';
import { report } from '../../engine/teardown.js';
import { captureContext } from '../../queue/async-context.js';
import { LinkedList, type Linked } from '../../engine/structures/linked-list.js';

/** What a load may know of the batch that it is in. */
export interface Carrier<T> {
  /** Whether `load` has no outcome yet, and is in no call that is under way. */
  holdsWaiting(load: Load<T>): boolean;
  /** `load` has lost its last caller. */
  withdraw(load: Load<T>): void;
  /** `load` was withdrawn during its call, and has a caller again. */
  restore(load: Load<T>): void;
  /** Allows no call but the one that is under way. */
  stop(): void;
}

export type LoadOutcome<T> = Outcome & { load: Load<T> };

/** An item that is wanted, and those who want it. It is a member of a batch once it has a `batch`. */
export class Load<T> extends Job<T> implements Linked<Load<T>> {
  readonly callers = new LinkedList<Caller<T>>();
  previous: Load<T> | undefined;
  next: Load<T> | undefined;
  batch: Carrier<T> | undefined;
  /** Whether it has waited for `maxWaitMs`. */
  isOverdue = false;
  /** Whether it has been in a call. */
  wasSent = false;
  isAnswered = false;

  constructor(
    item: T,
    index: number,
    readonly weight: number,
    readonly dueAt: number,
  ) {
    super(item, index);
  }

  /** Gives each caller the value or the reason, in that caller's context. */
  answer(ok: boolean, result: unknown): void {
    this.isAnswered = true;
    for (let caller = this.callers.first; caller; caller = caller.next) caller.notify(ok, result);
  }

  /** The item may be asked for anew before the outcome is emitted, so that names its load. */
  protected override createOutcome(ok: boolean, result: unknown, attempts: number): Outcome {
    const outcome = super.createOutcome(ok, result, attempts) as LoadOutcome<T>;
    outcome.load = this;
    return outcome;
  }
}

/** One subscription to a load, and its teardown. */
export class Caller<T> implements Linked<Caller<T>>, Unsubscribable {
  previous: Caller<T> | undefined;
  next: Caller<T> | undefined;
  readonly context = captureContext();
  readonly #load: Load<T>;
  readonly #onUnwanted: (load: Load<T>) => void;

  /** `onUnwanted` is called if this is the last caller to leave. */
  constructor(
    load: Load<T>,
    readonly subscriber: Subscriber<unknown>,
    onUnwanted: (load: Load<T>) => void,
  ) {
    this.#load = load;
    this.#onUnwanted = onUnwanted;
    load.callers.push(this);
  }

  notify(ok: boolean, result: unknown): void {
    this.context.runInAsyncScope(() => {
      try {
        if (!ok) return this.subscriber.error(result);
        this.subscriber.next(result);
        this.subscriber.complete();
      } catch (error) {
        // One caller's teardown must not cost the others their answers.
        report(error);
      }
    });
  }

  unsubscribe(): void {
    const load = this.#load;
    if (load.isAnswered) return;
    load.callers.remove(this);
    if (load.callers.size === 0) this.#onUnwanted(load);
  }
}
