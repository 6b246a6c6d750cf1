import {
  aBoolean,
  aDelay,
  aFunction,
  countOrInfinity,
  isObject,
  range,
  shape,
  type Check,
  type Checks,
} from '../../checks.js';
import { isOverloaded, retryAfterMs, statusOf } from './http-reply.js';

/**
 * How often and how soon a failed task is tried again. A `Retry-After` header is the least wait.
 *
 * @example
 * ```ts
 * from(ids).pipe(settleAll(getUser, { retry: { retries: 5, delayMs: 100, maxDelayMs: 5_000 } }));
 * ```
 */
export interface RetryOptions {
  /** How many attempts may follow the first: from 0, or `Infinity`. */
  retries: number;
  /** Milliseconds before the first retry. Default 250. */
  delayMs?: number | undefined;
  /** What each further wait is multiplied by, from 1. Default 2. */
  factor?: number | undefined;
  /** The longest wait in milliseconds. A longer `Retry-After` ends the retries. Default 60,000. */
  maxDelayMs?: number | undefined;
  /** Whether each wait is drawn from 0 to its full length, with `Math.random`. Default `true`. */
  jitter?: boolean | undefined;
  /**
   * Whether to retry after `attempt` (from 1) failed. The default retries everything except
   * `SkippedError`, `QueueFullError`, `EmptyError` and an HTTP 4xx other than 408 and 429.
   */
  when?: ((reason: unknown, attempt: number) => boolean) | undefined;
}

const retryChecks: Checks<RetryOptions> = {
  retries: countOrInfinity(0),
  delayMs: aDelay,
  factor: range('a finite number from 1', (factor) => factor >= 1 && factor < Infinity),
  maxDelayMs: aDelay,
  jitter: aBoolean,
  when: aFunction,
};
const retryShape = shape(retryChecks, 'retries');
const retryCount = countOrInfinity(0, ', or an object with retries');

export const aRetry: Check = (value, label) =>
  (isObject(value) ? retryShape : retryCount)(value, label);

function isWorthRetrying(reason: unknown): boolean {
  // By name, so that errors from a second copy of this package or of RxJS count too.
  const name = (reason as Error | undefined)?.name;
  if (name === 'SkippedError' || name === 'QueueFullError' || name === 'EmptyError') return false;
  const status = statusOf(reason);
  return status < 400 || status > 499 || status === 408 || status === 429;
}

/** What follows from a failed attempt. */
export interface RetryPolicy {
  /** How long every other start should wait, in milliseconds. */
  holdMs(reason: unknown, now: number): number;
  /** How long to wait before the next attempt, or `undefined` to give up. */
  waitMs(reason: unknown, attempt: number, now: number): number | undefined;
}

export function retryPolicy(option: number | RetryOptions | undefined): RetryPolicy | undefined {
  if (option === undefined) return undefined;
  const options: RetryOptions = typeof option === 'number' ? { retries: option } : option;
  const { retries, delayMs = 250, factor = 2, maxDelayMs = 60_000 } = options;
  const { jitter = true, when = isWorthRetrying } = options;
  return {
    holdMs: (reason, now) =>
      isOverloaded(reason) ? Math.min(retryAfterMs(reason, now), maxDelayMs) : 0,
    waitMs(reason, attempt, now) {
      const leastMs = retryAfterMs(reason, now);
      if (attempt > retries || leastMs > maxDelayMs || !when(reason, attempt)) return undefined;
      // The power reaches Infinity in the end, and 0 times that is NaN.
      const backoffMs = delayMs && Math.min(delayMs * factor ** (attempt - 1), maxDelayMs);
      return Math.max(leastMs, jitter ? backoffMs * Math.random() : backoffMs);
    },
  };
}
