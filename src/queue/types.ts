import type { Observable, SchedulerLike } from 'rxjs';
import type { RetryOptions } from '../engine/attempts/retry.js';
import type { AdaptiveConcurrency } from '../engine/limits/concurrency.js';
import type { PerKeyOptions } from '../engine/limits/key-limits.js';
import type { RateLimit } from '../engine/limits/rate-limiter.js';
import type { Eventually, TaskContext } from '../engine/task.js';
import type { BreakerOptions } from './breaker/options.js';

/**
 * A limit that is kept outside the queue. It emits when an attempt may start, and is unsubscribed
 * when the attempt ends. If it errors, the attempt is cancelled and fails with that error.
 *
 * @example
 * ```ts
 * const whileOnline: Gate = () => online$.pipe(filter(Boolean));
 * ```
 */
export type Gate = (request: { cost: number }) => Observable<unknown>;

/**
 * Options of a `TaskQueue`.
 *
 * @example
 * ```ts
 * const quota: TaskQueueOptions = { concurrency: 6, rateLimit: { limit: 100, intervalMs: 60_000 } };
 * ```
 */
export interface TaskQueueOptions {
  /** How many tasks run at once: a number from 1, or `adaptive(…)`. Default `Infinity`. */
  concurrency?: number | AdaptiveConcurrency | undefined;
  /** How often attempts may start, retries included. An array sets several limits. Default: none. */
  rateLimit?: RateLimit | readonly RateLimit[] | undefined;
  /**
   * The limits that each `key` gets. Default: one at a time. They also bind an operator's items. The
   * operator still runs only one item of a key at a time, unless it has a `perKey` too.
   */
  perKey?: PerKeyOptions | undefined;
  /** The `timeoutMs` of each task of `run` and `add` that has none of its own. Default: no limit. */
  timeoutMs?: number | undefined;
  /** The `retry` of each task of `run` and `add` that has none of its own. Default: never. */
  retry?: number | RetryOptions<undefined> | undefined;
  /** Holds all tasks while the server is down, so that they do not fail. Default: none. */
  breaker?: BreakerOptions | undefined;
  /** While this many tasks wait, a new one fails with `QueueFullError`. Default 10,000,000. */
  maxQueued?: number | undefined;
  /** Whether nothing starts until `resume()`. Default `false`. */
  paused?: boolean | undefined;
  /** Outside limits, each of which must let an attempt through, in this order. Default: none. */
  gates?: readonly Gate[] | undefined;
  /** The clock and the timers to use. Default `asyncScheduler`. */
  scheduler?: SchedulerLike | undefined;
}

/**
 * The work of a `TaskQueue`. `X` is a value, a promise or an Observable.
 *
 * @example
 * ```ts
 * const loadMe: QueueTask<Promise<User>> = async ({ signal }) => {
 *   const response = await fetch('/me', { signal });
 *   if (!response.ok) throw response;
 *   return response.json();
 * };
 * ```
 */
export type QueueTask<X> = (context: Pick<TaskContext, 'attempt' | 'signal'>) => X;

/**
 * Options of one task in a `TaskQueue`, whose work gives an `R`.
 *
 * @example
 * ```ts
 * const urgent: QueueTaskOptions = { priority: 10, timeoutMs: 2_000 };
 * ```
 */
export interface QueueTaskOptions<R = unknown> {
  /**
   * Higher goes first; among equals, the first to come. An Observable counts as 0 until it emits, and
   * each new value moves a task that still waits. Default 0.
   */
  priority?: number | Observable<number> | undefined;
  /** Tasks with the same key, as a `Map` compares them, run one at a time and in order. */
  key?: unknown;
  /** How much of the rate limit each attempt uses, such as bytes or tokens, from 0. Default 1. */
  cost?: number | undefined;
  /** Milliseconds before the task joins the line. Default 0. */
  delayMs?: number | undefined;
  /** Milliseconds that each attempt may run, above 0. Waiting does not count. Default: the queue's. */
  timeoutMs?: number | undefined;
  /** How many times to retry, from 0, or the retry's settings. Default: the queue's. */
  retry?: number | RetryOptions<undefined> | undefined;
  /** Tests the value, or an Observable's last one. `false` fails the attempt with `UnacceptedError`. */
  accept?: ((value: R) => Eventually<boolean>) | undefined;
  /** Aborting cancels the task, which then fails with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** @internal No task waits for this one, so it can be part of no deadlock. */
  isDetached?: boolean | undefined;
  /** @internal */
  monitor?: TaskMonitor | undefined;
}

/** Follows one task through its attempts, as a row of a `TaskList` does. */
export interface TaskMonitor {
  /** Called before each attempt. `windDown` allows the task no further retry. */
  starting(task: { windDown(): void }): void;
  /** Hears of each retry, whether the queue's settings or the task's decided it. */
  retrying(waitMs: number): void;
}

/**
 * What keeps the first waiting task of a `TaskQueue` from starting, other than a pause or a lack of
 * slots.
 *
 * @example
 * ```ts
 * const secondsLeft = ({ until }: Blocked) => until && Math.ceil((until - Date.now()) / 1_000);
 * ```
 */
export interface Blocked {
  /**
   * The queue's `rateLimit` or the pace of `adaptive`; a wait that the server asked for or the reset of
   * its quota; the open `breaker`; or a gate.
   */
  by: 'rate' | 'server' | 'breaker' | 'gate';
  /** When that ends, by the scheduler's clock (by default `Date.now()`); `undefined` if not known. */
  until: number | undefined;
}

/**
 * A snapshot of a `TaskQueue`.
 *
 * @example
 * ```ts
 * const isBusy = ({ waiting, running }: QueueState) => waiting + running > 0;
 * ```
 */
export interface QueueState {
  /** Tasks that wait for anything: their delay, key, turn, gates or next retry. */
  waiting: number;
  /** Attempts that are running. */
  running: number;
  /** The current limit. */
  concurrency: number;
  paused: boolean;
}

/**
 * Something that happened in a `TaskQueue`. A task is `queued`, is `started` for each attempt, and
 * ends as `fulfilled`, `rejected` or `cancelled`. Ids count from 0.
 *
 * @example
 * ```ts
 * const isFailure = (event: QueueEvent) => event.type === 'rejected';
 * ```
 */
export type QueueEvent =
  | { type: 'queued' | 'started' | 'cancelled'; id: number }
  | { type: 'fulfilled'; id: number; value: unknown }
  | { type: 'retrying' | 'rejected'; id: number; reason: unknown }
  | { type: 'resized'; concurrency: number };
