import type { Observable, OperatorFunction, SchedulerLike } from 'rxjs';
import type { PoolOptions } from '../../options.js';
import type { Task } from '../task.js';
import type { Job, Outcome } from './job.js';
import type { Line } from './line.js';
import type { Run } from './run.js';
import type { Worker } from './worker.js';

/** What a work operator hands the engine: its checked options, and the parts that set it apart. */
export interface Plan<T> extends PoolOptions<T, never, never> {
  readonly name: string;
  readonly task: Task<T, unknown>;
  /** How workers are taken on. The default is `mergeMap`, up to `concurrency`. */
  readonly dispatch?: Dispatch<T>;
  readonly createIntake?: (run: Run<T>) => Intake<T>;
  readonly createLine?: (run: Run<T>) => Line<T>;
  readonly Worker?: typeof Worker<T>;
}

/**
 * Turns the run's requests for a worker into finished jobs. While `workers(count, end)` is
 * subscribed, it runs up to `count` jobs at once, of those whose index is below `end`.
 */
export type Dispatch<T> = (
  workers: (count: number, end?: number) => Observable<Job<T>>,
  scheduler: SchedulerLike,
) => OperatorFunction<void, Job<T>>;

/** Turns source values into items, where the two are not the same. */
export interface Intake<T> {
  take(value: never): void;
  /** Whether it wants another source value. */
  hasRoom(): boolean;
  createJob?(item: T, index: number): Job<T>;
  /** The source values that an item is made of, which `maxQueued` counts. The default is itself. */
  membersOf?(item: T): readonly unknown[];
  /** The source has ended or the run has halted: hand in or drop what is held. */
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
