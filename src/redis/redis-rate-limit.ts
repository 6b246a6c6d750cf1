import { concat, concatMap, finalize, NEVER, of, throwError, type Observable } from 'rxjs';
import { aPeriod, count, shape } from '../checks.js';
import type { RateLimit } from '../engine/limits/rate-limiter.js';
import type { WideGate } from '../queue/gates/gates.js';
import type { Gate } from '../queue/types.js';
import { aClient, type ClientLike } from './client.js';
import type { Permit } from './permit.js';
import { aKey, Semaphore } from './semaphore.js';

/**
 * Options of `redisRateLimit`. Every process that uses a key must give the same ones.
 *
 * @example
 * ```ts
 * const options: RedisRateLimitOptions = { key: 'billing-api', limit: 100, intervalMs: 1_000 };
 * ```
 */
export interface RedisRateLimitOptions extends Pick<RateLimit, 'limit' | 'intervalMs'> {
  /** The name of the shared limit. */
  key: string;
}

/**
 * A gate that limits the starts in any sliding window across every process that uses the same key.
 * A cost is rounded up to a whole number. Put it last among the gates, because a start is counted
 * as soon as this gate opens, even if a later gate then makes the attempt wait.
 *
 * @example
 * ```ts
 * const quota = redisRateLimit(redis, { key: 'billing-api', limit: 100, intervalMs: 1_000 });
 * const api = new TaskQueue({ gates: [quota] });
 * ```
 */
export function redisRateLimit(client: ClientLike, options: RedisRateLimitOptions): Gate {
  aClient(client, 'redisRateLimit: client');
  shape(
    { key: aKey, limit: count(1), intervalMs: aPeriod },
    'key',
    'limit',
    'intervalMs',
  )(options, 'redisRateLimit: options');
  const { key, limit, intervalMs } = options;
  const label = `redisRateLimit "${key}"`;
  // A permit that is never released, and expires after the interval, is a start in a sliding window.
  const semaphore = new Semaphore(client, {
    label,
    key: `rxjs-bulk:rate:${key}`,
    limit,
    lifeMs: intervalMs,
  });

  const gate: WideGate = ({ cost }, isUnused) => {
    if (cost === 0) return of(true);
    if (cost > limit) {
      return throwError(
        () => new RangeError(`${label}: a cost of ${cost} is above the limit of ${limit}`),
      );
    }
    return semaphore.acquire(Math.ceil(cost)).pipe(concatMap((permit) => spend(permit, isUnused)));
  };
  return Object.assign(gate, { width: () => semaphore.width(), isRate: true });
}

function spend(permit: Permit, isUnused: (() => boolean) | undefined): Observable<boolean> {
  // A permit is dated from when it was asked for. Once the task has started, it is dated from that.
  const open$ = of(true).pipe(finalize(() => permit.touch()));
  if (!isUnused) return open$;
  return concat(open$, NEVER).pipe(finalize(() => isUnused() && permit.release()));
}
