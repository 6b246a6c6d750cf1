import type { TeardownLogic } from 'rxjs';
import type { PoolOptions } from '../../options.js';
import type { Policy } from '../attempts/policy.js';
import type { Task } from '../task.js';

/** A work operator's name, task and checked options. */
export interface Settings<T> extends Readonly<PoolOptions<T, never, never>> {
  readonly name: string;
  readonly task: Task<T, unknown>;
}

/** What an operator may know of its run, and ask of it. Only the run changes the run's state. */
export interface RunHandle<T> {
  readonly settings: Settings<T>;
  readonly policy: Policy;
  /** Whether the run starts nothing more, after a stop or an overflow. */
  readonly isStopped: boolean;
  /** Whether the run takes no more from its source. */
  readonly isSourceClosed: boolean;
  /** Whether any item is in the backlog or with a worker. */
  readonly hasItems: boolean;
  /** The index that the next item will have. */
  readonly nextIndex: number;
  /** How many more source values may wait, by `maxQueued`. */
  readonly spareCapacity: number;
  /** What the signals of cancelled tasks abort with. */
  readonly abortReason: unknown;

  /** Whether the source should give another item. */
  hasRoom(): boolean;
  /** The same, but whether or not a worker is free. */
  hasRoomInBacklog(): boolean;
  /** Whether an item that was added now would leave the backlog at once. */
  isReadyForItem(): boolean;
  /** With a `queue`, the asynchronous context for an item that arrives now. */
  captureContext(): unknown;
  add(item: T, context?: unknown): void;

  /** Emits and starts all that it can. Call it after any change that the run may be waiting for. */
  readonly advance: () => void;
  /** Lets running attempts finish, and skips the waiting items. */
  readonly stop: () => void;
  /** Stops, and then errors. */
  fail(error: unknown): void;
  /** Cancels all work, emits what has finished, and errors. */
  abort(error: unknown): void;
  /** Aborts as soon as an item waits for a limit, which has ended at 0. */
  abortIfItemsWait(error: Error): void;
  /** Runs `teardown` when the run ends. */
  addTeardown(teardown: TeardownLogic): void;
}
