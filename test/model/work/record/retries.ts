import type { RetrySpec } from '../scenario';
import type { Relief } from './breaker';
import type { Failure } from './results';

/** A failure as `retry.after` makes it read, or `undefined` if that throws. */
export function readAfter(retry: RetrySpec | undefined, failure: Failure) {
  if (!retry?.after || !failure.kind) return failure;
  const { reads, waitMs, throwsAt } = retry.after;
  if (failure.kind === throwsAt) return undefined;
  return failure.kind === reads ? { ...failure, waitMs, isFinal: false, isOutage: true } : failure;
}

/**
 * What follows a task's failure number `failures`: how long it holds other starts, and the shortest
 * and longest wait before its next attempt, if it may have one.
 */
export function planRetry(
  retry: RetrySpec | undefined,
  failure: Failure,
  failures: number,
  relief: Relief,
) {
  if (!retry) return { holdMs: 0 };
  const { retries, delayMs, factor, maxDelayMs } = retry;
  const { isFree, maxWaitMs = maxDelayMs } = relief;
  const askedMs = failure.waitMs ?? 0;
  const holdMs = Math.min(askedMs, maxWaitMs);
  if (retries === 0 || failures > retries || askedMs > maxWaitMs) return { holdMs };

  const backoffMs = Math.min(delayMs * factor ** Math.max(failures - 1, 0), maxDelayMs);
  const waitMs = Math.max(isFree ? 0 : backoffMs, askedMs);
  return { holdMs, waitMs: [waitMs, waitMs] };
}
