import type { QueueEvent } from '../../../../src';
import type { Job } from '../record/job';
import type { Pipeline } from '../record/pipeline';

import type { Attempt } from '../record/world';

/**
 * One part of the documented behaviour. A limit says which jobs it keeps waiting, and is then held
 * to both sides of that: no job starts that a rule forbids, and none waits without an excuse.
 */
export interface Rule {
  /** For a limit, its name in "started in spite of …". */
  name?: string;
  /** Whether it is a limit of the queue, for which a job waits in the queue's line. */
  isOfQueue?: boolean;
  /** Whether it is a limit of the queue's `perKey`, for which an item waits in its operator's slot. */
  isOfQueueKey?: boolean;
  /** Whether the job must not start now. */
  forbids?(job: Job): unknown;
  /** Whether the job may have to wait, though the referee cannot be sure. */
  excuses?(job: Job): unknown;

  arrived?(job: Job): void;
  /** Comes just before `starting`, for what must be brought up to date before that is judged. */
  preparing?(job: Job): void;
  /** A task is being called. Its job does not know yet. */
  starting?(attempt: Attempt, context): void;
  succeeded?(job: Job): void;
  /** `holdMs` is how long the server's wait must hold other starts. */
  failed?(job: Job, holdMs: number): void;
  decided?(job: Job): void;
  /** An operator has been given a source value or a page. */
  took?(pipeline: Pipeline): void;
  /** A pulled source is about to give an item. */
  pulled?(pipeline: Pipeline): void;
  emitted?(pipeline: Pipeline, outcome): void;
  ended?(pipeline: Pipeline, error?): void;
  announced?(event: QueueEvent): void;
  enteredGate?(cost: number): void;
  /** The subscriber of `queue.run` hears a value or the end. */
  notified?(job: Job): void;
  /** All that is due at this time has happened. */
  atRest?(): void;
  atEnd?(): void;
}
