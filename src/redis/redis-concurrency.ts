import {
  catchError,
  concatMap,
  EMPTY,
  exhaustMap,
  finalize,
  interval,
  map,
  merge,
  of,
  startWith,
  switchMap,
  timer,
  type Observable,
} from 'rxjs';
import { aPeriod, count, shape } from '../checks.js';
import type { Gate } from '../queue/types.js';
import type { RedisClient } from './connection.js';
import { aClient, aKey, Semaphore, type Permit } from './semaphore.js';

/**
 * Options of `redisConcurrency`. Every process that uses a key must give the same ones.
 *
 * @example
 * ```ts
 * const options: RedisConcurrencyOptions = { key: 'billing-api', limit: 8, leaseMs: 5_000 };
 * ```
 */
export interface RedisConcurrencyOptions {
  /** The name of the shared limit. */
  key: string;
  /** How many attempts may run at once in all processes together, from 1. */
  limit: number;
  /** Milliseconds after which the permit of a process that has died is free again. Default 10,000. */
  leaseMs?: number | undefined;
}

/**
 * A gate that limits how many attempts run at once across every process that uses the same key. A
 * permit's lease is renewed while its attempt runs. If it is lost, or Redis cannot be reached, the
 * attempt is cancelled and fails.
 *
 * @example
 * ```ts
 * const api = new TaskQueue({ gates: [redisConcurrency(redis, { key: 'billing-api', limit: 8 })] });
 * ```
 */
export function redisConcurrency(client: RedisClient, options: RedisConcurrencyOptions): Gate {
  aClient(client, 'redisConcurrency: client');
  shape(
    { key: aKey, limit: count(1), leaseMs: aPeriod },
    'key',
    'limit',
  )(options, 'redisConcurrency: options');
  const { key, limit, leaseMs = 10_000 } = options;
  const label = `redisConcurrency "${key}"`;
  const semaphore = new Semaphore(client, {
    label,
    key: `rxjs-bulk:concurrency:${key}`,
    limit,
    lifeMs: leaseMs,
  });

  return () =>
    semaphore
      .acquire(1)
      .pipe(
        concatMap((permit) =>
          merge(keepAlive(permit, leaseMs, label), of(true)).pipe(finalize(() => permit.release())),
        ),
      );
}

/** Renews a permit, and errors when it is gone or is about to expire for want of a renewal. */
function keepAlive(permit: Permit, leaseMs: number, label: string): Observable<never> {
  let cause: unknown;
  const lost = (why: string): never => {
    throw new Error(`${label}: the lease was lost: ${why}`, { cause });
  };
  const renewedAt$ = interval(leaseMs / 4).pipe(
    exhaustMap(() => {
      const sentAt = performance.now();
      return permit.renew().pipe(
        // The lease outlasts a failed renewal, so a short outage costs no attempt.
        catchError((error: unknown) => {
          cause = error;
          return EMPTY;
        }),
        map((isHeld) => (isHeld ? sentAt : lost('Redis no longer has it'))),
      );
    }),
  );
  return renewedAt$.pipe(
    startWith(permit.since),
    // A little early, so that the attempt is cancelled before another process can have its permit.
    switchMap((since) => timer(since + leaseMs * 0.9 - performance.now())),
    map(() => lost('Redis did not renew it in time')),
  );
}
