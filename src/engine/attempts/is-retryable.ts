import { findInCauses, headerOf, isOverloaded, statusOf } from './http-reply.js';

/**
 * Whether a failure could go better next time. This is the default of `retry.when`.
 *
 * It is `false` for `SkippedError`, `QueueFullError`, `EmptyError` and an HTTP 4xx, and `true` for
 * everything else. A 408 is retried, and so are a 413 with `Retry-After` and a 4xx that means "slow
 * down": a 429, GitHub's 403 for a rate limit, and the throttling errors of AWS and Stripe. The status
 * is read from a response or from an HTTP client's error, also through `cause`.
 *
 * @example
 * ```ts
 * const when = (reason: unknown) => isRetryable(reason) && !(reason instanceof SyntaxError);
 * from(ids).pipe(settleAll(getUser, { retry: { retries: 3, when } }));
 * ```
 */
export function isRetryable(reason: unknown): boolean {
  // By name, so that errors from a second copy of this package or of RxJS count too.
  const name = findInCauses(reason, (failure) => failure.name ?? 'Error');
  if (name === 'SkippedError' || name === 'QueueFullError' || name === 'EmptyError') return false;
  const status = statusOf(reason);
  // RFC 9110: with `Retry-After`, the content is too large only for the time being.
  if (status === 413 && headerOf(reason, 'retry-after')) return true;
  return status < 400 || status > 499 || status === 408 || isOverloaded(reason);
}
