import type { Observable, SchedulerLike } from 'rxjs';
import type { RetryOptions } from '../engine/attempts/retry.js';
import type { Eventually, TaskContext } from '../engine/task.js';
import type { TaskQueue } from '../queue/task-queue.js';
import type { TaskQueueOptions } from '../queue/types.js';

/**
 * What the task of a `TaskList` is told about its attempt.
 *
 * @example
 * ```ts
 * async function saveTeam(team: User[], { report }: TaskListContext) {
 *   for (const [index, user] of team.entries()) {
 *     await saveUser(user);
 *     report((index + 1) / team.length);
 *   }
 * }
 * ```
 */
export interface TaskListContext extends Pick<TaskContext, 'attempt' | 'signal'> {
  /**
   * Says how much of this attempt is done, from 0 to 1. More than 1 counts as 1. `NaN`, and a
   * fraction below the last one, are ignored.
   */
  readonly report: (fraction: number) => void;
}

/**
 * Options of a `TaskList` whose items are `T` and whose task gives an `R`.
 *
 * @example
 * ```ts
 * const byBytes: TaskListOptions<File> = { concurrency: 3, retry: 3, size: (file) => file.size };
 * ```
 */
export interface TaskListOptions<T, R = unknown> {
  /** How many rows run at once: a number from 1, or `adaptive(…)`. Default 4. Not with `queue`. */
  concurrency?: TaskQueueOptions['concurrency'];
  /** The queue to run on, for a rate limit, a breaker or a shared limit. Default: a new one. */
  queue?: TaskQueue | undefined;
  /** How many times to retry, from 0, or the retry's settings. Default: the queue's, or never. */
  retry?: number | RetryOptions<T> | undefined;
  /** Milliseconds that each attempt may run, above 0. Default: the queue's, or no limit. */
  timeoutMs?: number | undefined;
  /** Tests the task's last value. `false` fails the attempt with `UnacceptedError`. */
  accept?: ((value: R, item: T) => Eventually<boolean>) | undefined;
  /** Rows with the same key, as a `Map` compares them, run one at a time and in order. */
  key?: ((item: T) => unknown) | undefined;
  /**
   * Higher starts first, also within one `add`. An Observable counts as 0 until it emits, and each new
   * value moves a row that still waits. Default 0.
   */
  priority?: ((item: T) => number | Observable<number>) | undefined;
  /** The item's weight in the overall `fraction` and `etaMs`, from 0, such as bytes. Default 1. */
  size?: ((item: T) => number) | undefined;
  /** The least milliseconds between two changes on `state$`. Default 50; 0 emits every change. */
  throttleMs?: number | undefined;
  /** The clock and the timers to use. Default: the queue's scheduler, or `asyncScheduler`. */
  scheduler?: SchedulerLike | undefined;
}

/**
 * Where a row of a `TaskList` stands. A row is `retrying` from a failed attempt until the next starts.
 *
 * @example
 * ```ts
 * const canRetry = (status: TaskStatus) => status === 'rejected' || status === 'cancelled';
 * ```
 */
export type TaskStatus = TaskRow<unknown>['status'];

/**
 * One item of a `TaskList`, and what has become of it. `status` narrows `value`, `reason` and
 * `retryAt`, each of which is `undefined` in every status but its own.
 *
 * @example
 * ```ts
 * const label = (row: TaskRow<number, User>) =>
 *   row.status === 'fulfilled' ? row.value.name : `user ${row.item} is ${row.status}`;
 * ```
 */
export type TaskRow<T, R = unknown> = Readonly<
  {
    /** Counts from 0 in the order of adding, and is never used again. */
    id: number;
    /** What the task is given. */
    item: T;
    /** How many attempts have started since the row last joined the line. */
    attempts: number;
    /** How much of the current attempt is done, from 0 to 1. */
    fraction: number;
  } & (
    | { status: 'waiting'; value: undefined; reason: undefined; retryAt: undefined }
    | { status: 'running'; value: undefined; reason: undefined; retryAt: undefined }
    | {
        status: 'retrying';
        value: undefined;
        reason: undefined;
        /** When the wait ends, in the scheduler's milliseconds: by default, those of `Date.now()`. */
        retryAt: number;
      }
    | { status: 'fulfilled'; value: R; reason: undefined; retryAt: undefined }
    | { status: 'rejected'; value: undefined; reason: unknown; retryAt: undefined }
    | { status: 'cancelled'; value: undefined; reason: undefined; retryAt: undefined }
  )
>;

/**
 * A snapshot of a `TaskList`.
 *
 * @example
 * ```ts
 * const summary = ({ counts, rows }: TaskListState<File>) => `${counts.fulfilled} of ${rows.length}`;
 * ```
 */
export interface TaskListState<T, R = unknown> {
  /** Every row, in the order of adding. A row that has not changed is the same object as before. */
  readonly rows: readonly TaskRow<T, R>[];
  /** How many rows have each status. */
  readonly counts: Readonly<Record<TaskStatus, number>>;
  /**
   * How much is done, from 0 to 1, weighted by `size`. A rejected row counts as done, and a cancelled
   * one is left out. It is `undefined` when there is nothing to count.
   */
  readonly fraction: number | undefined;
  /**
   * Milliseconds left at the average speed so far, or `undefined` until there is a speed. That speed
   * leaves out what was refused or resumed, and time paused or behind a breaker or a gate.
   */
  readonly etaMs: number | undefined;
}
