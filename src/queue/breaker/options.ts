import { aDelay, aFunction, aPeriod, count, shape, type Checks } from '../../checks.js';

/**
 * A circuit breaker that waits instead of failing. It opens when the server seems to be down. While it
 * is open nothing starts, except one task after each rest, as a probe. A probe that fails uses up none
 * of its task's retries, and one that gets any other answer closes the breaker. It also opens to wait
 * for a `Retry-After` above `retry.maxDelayMs`, which would otherwise fail the task. With `perKey`, a
 * key whose server is down holds only that key. Use it with `retry`.
 *
 * @example
 * ```ts
 * const api = new TaskQueue({ concurrency: 8, breaker: { giveUpMs: 3_600_000 } });
 * from(users).pipe(settleAll(saveUser, { queue: api, retry: 3 }));
 * ```
 */
export interface BreakerOptions {
  /** How many attempts in a row must fail to open it, from 1. Default 5. */
  failures?: number | undefined;
  /** Milliseconds before the first probe, above 0. It doubles with each failed probe. Default 1,000. */
  restMs?: number | undefined;
  /** The longest rest in milliseconds, above 0. Default 30,000, or `restMs` if that is more. */
  maxRestMs?: number | undefined;
  /**
   * The most milliseconds that it holds the tasks in one outage. After that it lets them run, and fail
   * as their retries run out, until one of them succeeds. Default 600,000.
   */
  giveUpMs?: number | undefined;
  /**
   * Whether a failure means that the server is down. It may not return a promise. By default that is a
   * throttling reply such as a 429 or 503, a 408, 502 or 504, a timeout or a network failure.
   */
  when?: ((reason: unknown) => boolean) | undefined;
}

export const aBreaker = shape({
  failures: count(1),
  restMs: aPeriod,
  maxRestMs: aPeriod,
  giveUpMs: aDelay,
  when: aFunction,
} satisfies Checks<BreakerOptions>);
