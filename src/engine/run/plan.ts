import type { RunHandle, Settings } from './handle.js';
import type { Job, Outcome } from './job.js';
import type { Backlog } from './backlog.js';
import type { Dispatch } from './pool.js';
import type { Worker } from './worker.js';

/** What a work operator hands the engine: its settings, and the parts that set it apart. */
export interface Plan<T> extends Settings<T> {
  /** How workers are taken on. The default is `mergeMap`, up to `concurrency`. */
  readonly dispatch?: Dispatch<T>;
  readonly createIntake?: (run: RunHandle<T>) => Intake<T>;
  readonly createBacklog?: (run: RunHandle<T>) => Backlog<T>;
  readonly Worker?: typeof Worker<T>;
}

/** Turns source values into items, where the two are not the same. */
export interface Intake<T> {
  take(value: never): void;
  /** Whether it wants another source value. */
  hasRoom(): boolean;
  readonly createJob?: (item: T, index: number) => Job<T>;
  /** The source values that an item is made of, which `maxQueued` counts. The default is itself. */
  membersOf?(item: T): readonly unknown[];
  /** The source has ended or the run has stopped: hand in or drop what is held. */
  close?(): void;
  /** Called whenever the run has done all it can. */
  advance?(): void;
  /** Hears each outcome as it is emitted. */
  emitted?(outcome: Outcome): void;
  /** Whether it has work of its own that the run must wait for. */
  readonly isBusy?: boolean;
  /** How many source values wait here, for `maxQueued`. */
  readonly waiting?: number;
  /** Whether there was room for the latest value, so that the source is not to blame for any excess. */
  readonly hadRoom?: boolean;
}
