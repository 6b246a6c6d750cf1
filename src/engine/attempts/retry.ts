import {
  aBoolean,
  aDelay,
  aFunction,
  checkResult,
  countOrInfinity,
  isObject,
  range,
  shape,
  type Check,
  type Checks,
} from '../../checks.js';
import { TaskTimeoutError } from '../../outcomes/errors.js';
import type { Feedback } from '../limits/request.js';
import type { Eventually } from '../task.js';
import { isOverloaded } from './http-reply.js';
import { retryAfterMs } from './server-wait.js';

/**
 * How often and how soon a failed task is tried again. If the server says how long to wait, as with
 * `Retry-After`, the retry waits at least that long. `T` is the type of the items.
 *
 * @example
 * ```ts
 * from(ids).pipe(settleAll(getUser, { retry: { retries: 5, delayMs: 100, maxDelayMs: 5_000 } }));
 * ```
 */
export interface RetryOptions<T = unknown> {
  /** How many attempts may follow the first: from 0, or `Infinity`. */
  retries: number;
  /** Milliseconds before the first retry. Default 250. */
  delayMs?: number | undefined;
  /** What each further wait is multiplied by, from 1. Default 2. */
  factor?: number | undefined;
  /**
   * The longest wait in milliseconds. If the server asks for a longer one the task fails, unless its
   * queue has a `breaker`. Default 60,000.
   */
  maxDelayMs?: number | undefined;
  /** Whether to shorten each wait by a random amount, so that retries spread out. Default `true`. */
  jitter?: boolean | undefined;
  /**
   * Whether to retry after `attempt` (from 1) has failed. It may return a promise or an Observable.
   * Default `isRetryable`.
   */
  when?: ((reason: unknown, attempt: number) => Eventually<boolean>) | undefined;
  /**
   * Reads from a failure how many milliseconds the server asks for. A number counts as "slow down",
   * like a 429. With `undefined`, the reply's headers are read as usual.
   */
  after?: ((reason: unknown) => number | undefined) | undefined;
  /**
   * Called once a retry is decided, and awaited before the wait of `waitMs` begins. `attempt` is the
   * one that failed. `item` is `undefined` for a queue's task or a page fetch. If this fails, the
   * item is rejected with that error.
   */
  // The type parameter keeps `T` out of comparisons, so that one `retry` fits every options type.
  onRetry?:
    | (<Other>(
        retry: { reason: unknown; attempt: number; waitMs: number; item: T } & Other,
      ) => unknown)
    | undefined;
}

const retryChecks: Checks<RetryOptions> = {
  retries: countOrInfinity(0),
  delayMs: aDelay,
  factor: range('a finite number from 1', (factor) => factor >= 1 && factor < Infinity),
  maxDelayMs: aDelay,
  jitter: aBoolean,
  when: aFunction,
  after: aFunction,
  onRetry: aFunction,
};
const retryShape = shape(retryChecks, 'retries');
const retryCount = countOrInfinity(0, ', or an object with retries');

export const aRetry: Check = (value, label) =>
  (isObject(value) ? retryShape : retryCount)(value, label);

/** The settings of a `retry` option, whatever the type of its items. */
export type Retry = RetryOptions<never> & { maxDelayMs: number };

/** The default of `maxDelayMs`. */
export const MAX_DELAY_MS = 60_000;

export function retryOf(option: number | RetryOptions<never> | undefined): Retry | undefined {
  if (option === undefined) return undefined;
  const options: RetryOptions<never> = typeof option === 'number' ? { retries: option } : option;
  const {
    retries,
    delayMs,
    factor,
    maxDelayMs = MAX_DELAY_MS,
    jitter,
    when,
    after,
    onRetry,
  } = options;
  return { retries, delayMs, factor, maxDelayMs, jitter, when, after, onRetry };
}

/** The wait after a task's failure number `failures`, from 1. */
export function backoffMs(retry: Retry, failures: number): number {
  const { delayMs = 250, factor = 2, jitter = true, maxDelayMs } = retry;
  // The power reaches Infinity in the end, and 0 times that is NaN.
  const fullMs = delayMs && Math.min(delayMs * factor ** (failures - 1), maxDelayMs);
  return jitter ? fullMs * Math.random() : fullMs;
}

const aWait = range('a number or undefined', () => true);

/** What a failure says about the server. */
export function readFailure(reason: unknown, retry: Retry | undefined, now: number): Feedback {
  // NaN is what a missing header becomes, so it stands for no answer too.
  const statedMs = checkResult(retry?.after?.(reason) ?? NaN, 'The result of retry.after', aWait);
  const isStated = !Number.isNaN(statedMs);
  const timeout = reason instanceof TaskTimeoutError ? 'timedOut' : undefined;
  return {
    ok: false,
    reason,
    overload: isStated || isOverloaded(reason) ? 'refused' : timeout,
    retryAfterMs: isStated ? Math.max(statedMs, 0) : retryAfterMs(reason, now),
    maxWaitMs: retry?.maxDelayMs,
  };
}
