import {
  catchError,
  concatMap,
  EMPTY,
  exhaustMap,
  finalize,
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
import { aClient, type ClientLike } from './client.js';
import type { Permit } from './permit.js';
import { aKey, Semaphore } from './semaphore.js';

/** The part of a lease after which its attempt is cancelled, before another can have its permit. */
const GIVE_UP_AT = 0.9;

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
export function redisConcurrency(client: ClientLike, options: RedisConcurrencyOptions): Gate {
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

  let held = 0;
  const hold = (permit: Permit): Observable<boolean> => {
    held++;
    return merge(keepAlive(permit, leaseMs, label), of(true)).pipe(
      finalize(() => {
        held--;
        semaphore.recycle(permit);
      }),
    );
  };
  const gate: Gate = () => semaphore.acquire(1).pipe(concatMap(hold));
  return Object.assign(gate, { width: () => semaphore.width(held) });
}

/** Renews a permit, and errors when it is gone or is about to expire for want of a renewal. */
function keepAlive(permit: Permit, leaseMs: number, label: string): Observable<never> {
  let cause: unknown;
  let wasAskedInTime = false;
  const lost = (why: string): never => {
    throw new Error(`${label}: the lease was lost: ${why}`, { cause });
  };
  const msUntil = (partOfLease: number): number =>
    permit.since + leaseMs * partOfLease - performance.now();
  const renewed$ = timer(msUntil(1 / 4), leaseMs / 4).pipe(
    exhaustMap(() => {
      wasAskedInTime ||= msUntil(GIVE_UP_AT) > 0;
      return permit.renew().pipe(
        // The lease outlasts a failed renewal, so a short outage costs no attempt.
        catchError((error: unknown) => {
          cause = error;
          return EMPTY;
        }),
        map((isHeld) => (isHeld ? (wasAskedInTime = false) : lost('Redis no longer has it'))),
      );
    }),
  );
  return renewed$.pipe(
    startWith(undefined),
    switchMap(() => timer(msUntil(GIVE_UP_AT))),
    map(() =>
      lost(
        wasAskedInTime ? 'Redis did not renew it in time' : 'this process was blocked for too long',
      ),
    ),
  );
}
