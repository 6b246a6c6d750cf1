// The options that operators share. The engine reads them as they are, so they are listed only here.

import type { Observable, SchedulerLike } from 'rxjs';
import { aPeriod, aScheduler, hasMethod, kind, type Checks } from './checks.js';
import { aRetry, type RetryOptions } from './engine/attempts/retry.js';
import type { AdaptiveConcurrency } from './engine/limits/concurrency.js';
import type { PerKeyOptions } from './engine/limits/key-limits.js';
import { aRateLimit, type RateLimit } from './engine/limits/rate-limiter.js';
import type { Eventually } from './engine/task.js';
import type { Settled } from './outcomes/settled.js';
import type { TaskQueue } from './queue/task-queue.js';

/**
 * The options that govern each attempt, of a work operator or of `paginate`. `T` is the type of the
 * items.
 *
 * @example
 * ```ts
 * const polite: AttemptOptions = { retry: 3, rateLimit: { limit: 10, intervalMs: 1_000 } };
 * ```
 */
export interface AttemptOptions<T = unknown> {
  /** Milliseconds that each attempt may run, above 0. Waiting does not count. Default: no limit. */
  timeoutMs?: number | undefined;
  /** How many times to retry a failed task, from 0, or the retry's settings. Default: never. */
  retry?: number | RetryOptions<T> | undefined;
  /** How often attempts may start, retries included. An array sets several limits. Default: none. */
  rateLimit?: RateLimit | readonly RateLimit[] | undefined;
  /** A queue, shared with other callers, that every attempt also passes through. */
  queue?: TaskQueue | undefined;
  /** The clock and the timers to use. Default `asyncScheduler`. */
  scheduler?: SchedulerLike | undefined;
}

export const attemptChecks: Checks<AttemptOptions> = {
  timeoutMs: aPeriod,
  retry: aRetry,
  rateLimit: aRateLimit,
  queue: kind('a TaskQueue', (value) => hasMethod(value, 'connect')),
  scheduler: aScheduler,
};

/**
 * The options of every work operator, for items of type `T` whose task gives an `R`. `Tags` are the
 * members that the operator adds to an outcome.
 *
 * @example
 * ```ts
 * const careful: WorkOptions<number, User> = { retry: 3, accept: (user) => user.isActive };
 * ```
 */
export interface WorkOptions<T, R, Tags = unknown> extends AttemptOptions<T> {
  /** Whether outcomes come in input order rather than as they settle. Default `true`. */
  ordered?: boolean | undefined;
  /**
   * Called with each outcome. If it returns `true`, running attempts finish and waiting items are
   * skipped. It may not return a promise.
   */
  stopWhen?: ((outcome: Settled<R, T> & Tags) => boolean) | undefined;
  /**
   * Its first value, even `false`, stops gracefully: running attempts finish, waiting items are
   * skipped, and the source is unsubscribed. Filter a `BehaviorSubject`, which emits at once.
   */
  stopOn?: Observable<unknown> | undefined;
  /** Aborting cancels all work, emits the finished outcomes, and errors with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** Tests each value. `false` fails the attempt with `UnacceptedError`. */
  accept?: ((value: R, item: T) => Eventually<boolean>) | undefined;
  /**
   * Called with each outcome. The item keeps its slot until this has finished. If this fails, the
   * outcome becomes a rejection with `HookError`.
   */
  onSettled?: ((outcome: Settled<R, T> & Tags) => unknown) | undefined;
  /** How much of a rate limit each attempt uses, such as bytes or tokens, from 0. Default 1. */
  cost?: ((item: T) => number) | undefined;
  /** Items with the same key, as a `Map` compares them, run one at a time and in order. */
  key?: ((item: T) => unknown) | undefined;
  /** The concurrency and rate limit that each key gets. Needs `key`. Default: one at a time. */
  perKey?: PerKeyOptions | undefined;
  /** The items' priority in `queue`; higher goes first. Default 0. */
  priority?: number | ((item: T) => number) | undefined;
  /**
   * To keep input order, finished outcomes wait behind a slow item. Once this many are waiting, no
   * later item starts until the slow one ends. Default 10,000.
   */
  maxAhead?: number | undefined;
  /** If more items than this wait to start, the run ends with `QueueFullError`. Default 10,000,000. */
  maxQueued?: number | undefined;
}

/**
 * The options of an operator that runs its tasks in a pool.
 *
 * @example
 * ```ts
 * const gentle: PoolOptions<File, void> = { concurrency: 2, timeoutMs: 30_000 };
 * ```
 */
export interface PoolOptions<T, R, Tags = unknown> extends WorkOptions<T, R, Tags> {
  /**
   * How many tasks run at once: a number from 1, `adaptive(…)`, or an Observable of numbers from 0.
   * Nothing starts before an Observable's first value, 0 pauses, and lowering it cancels nothing.
   * Default `Infinity`; for `batched` and `batchedEach`, 1.
   */
  concurrency?: number | Observable<number> | AdaptiveConcurrency | undefined;
}
