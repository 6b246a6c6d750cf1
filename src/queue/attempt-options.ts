import type { SchedulerLike } from 'rxjs';
import type { RetryOptions } from '../engine/attempts/retry.js';
import { refuse, shape, type Check } from '../checks.js';
import type { RateLimit } from '../engine/limits/rate-window.js';
import type { TaskQueue } from './task-queue.js';

/**
 * The options that govern each attempt, of a work operator or of `paginate`.
 *
 * @example
 * ```ts
 * const polite: AttemptOptions = { retry: 3, rateLimit: { limit: 10, intervalMs: 1_000 } };
 * ```
 */
export interface AttemptOptions {
  /** Milliseconds that each attempt may run, above 0. Waiting does not count. Default: no limit. */
  timeoutMs?: number | undefined;
  /** How many times to retry a failed task, from 0, or the retry's settings. Default: never. */
  retry?: number | RetryOptions | undefined;
  /** The most starts in any sliding window, retries included. Default: no limit. */
  rateLimit?: RateLimit | undefined;
  /** A queue, shared with other callers, that every attempt also passes through. */
  queue?: TaskQueue | undefined;
  /** The only source of time. Default `asyncScheduler`. */
  scheduler?: SchedulerLike | undefined;
}

/** Checks each option, and that a `priority` comes with the `queue` that gives it meaning. */
export function checkOptions(
  name: string,
  options: { queue?: unknown; priority?: unknown },
  checks: Record<string, Check>,
): void {
  shape(checks)(options, `${name}: options`);
  if (options.priority !== undefined && !options.queue) {
    refuse(options.priority, `${name}: options.priority`, 'left out unless there is a queue');
  }
}
