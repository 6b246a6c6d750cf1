import type { Subscriber } from 'rxjs';
import type { Policy } from '../engine/attempts/policy.js';
import { captureContext } from './async-context.js';
import type { QueueTask, QueueTaskOptions } from './types.js';

/** One call of `add`, or one subscription to `run`. It is all that is kept of a task in the buffer. */
export abstract class Submission {
  readonly context = captureContext();
  /** The task's id in `events$`. */
  id = -1;
  /** Its place in the queue's line. */
  place = -1;
  /** Its neighbours in the `TaskBuffer`. */
  previous: Submission | undefined = undefined;
  next: Submission | undefined = undefined;

  constructor(
    readonly work: QueueTask<unknown>,
    readonly options: QueueTaskOptions<never>,
    readonly policy: Policy,
  ) {}

  /** `wasStreamed` says that the work was an Observable, and `value` its last emission. */
  abstract resolve(value: unknown, wasStreamed: boolean): void;
  abstract reject(reason: unknown): void;
}

export class AddSubmission extends Submission {
  readonly promise: Promise<unknown>;
  resolve!: (value: unknown) => void;
  reject!: (reason: unknown) => void;

  constructor(
    work: QueueTask<unknown>,
    options: QueueTaskOptions<never>,
    policy: Policy,
    PromiseClass: PromiseConstructor,
  ) {
    super(work, options, policy);
    this.promise = new PromiseClass((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }
}

/** It is its subscriber's teardown too, which spares a waiting task a closure. */
export class RunSubmission extends Submission {
  /** Who has the task: first the buffer, and then a `QueuedTask`. */
  holder: { unsubscribed(submission: RunSubmission): void } | undefined = undefined;

  constructor(
    work: QueueTask<unknown>,
    options: QueueTaskOptions<never>,
    policy: Policy,
    readonly subscriber: Subscriber<unknown>,
  ) {
    super(work, options, policy);
  }

  resolve(value: unknown, wasStreamed: boolean): void {
    // A single value is emitted only now, so that `take(1)` does not cancel work that succeeded.
    if (!wasStreamed) this.subscriber.next(value);
    this.subscriber.complete();
  }

  reject(reason: unknown): void {
    this.subscriber.error(reason);
  }

  unsubscribe(): void {
    this.holder?.unsubscribed(this);
  }
}
