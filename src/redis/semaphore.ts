import type { LockOptions } from 'redis-semaphore';
import { concat, defer, ignoreElements, noop, Observable, repeat, timer } from 'rxjs';
import { hasMethod, kind } from '../checks.js';
import { Connection, type RedisClient } from './connection.js';
import { MultiSemaphore } from './peer.cjs';

export const aClient = kind(
  'an ioredis client',
  (value) => hasMethod(value, 'evalsha') && hasMethod(value, 'defineCommand'),
);
export const aKey = kind(
  'a string that is not empty',
  (value) => typeof value === 'string' && value !== '',
);

/** The mean time between two tries, unless permits last so briefly that this would waste them. */
const POLL_MS = 15;

/** How many permits may arrive with half their life gone before the attempt fails. */
const MAX_STALE = 5;

/** A share of a semaphore, which expires by itself. */
export interface Permit {
  /** When its life began, by `performance.now()`. */
  readonly since: number;
  /** Begins its life anew. Emits whether it was still there. */
  renew(): Observable<boolean>;
  /** Begins its life anew, if it can, without waiting to hear. */
  touch(): void;
  /** Gives it back. If that fails, it expires. */
  release(): void;
}

/** Which semaphore, and how it is named in errors. */
export interface SemaphoreSettings {
  readonly label: string;
  readonly key: string;
  readonly limit: number;
  readonly lifeMs: number;
}

/**
 * Permits from redis-semaphore. Its own polling and renewal are turned off: the first waits on a
 * dead connection, and the second turns a failed command into an unhandled rejection.
 */
export class Semaphore {
  readonly #client: RedisClient;
  readonly #connection: Connection;
  readonly #settings: SemaphoreSettings;

  constructor(client: RedisClient, settings: SemaphoreSettings) {
    this.#client = client;
    this.#connection = new Connection(client, settings.label);
    this.#settings = settings;
  }

  /** Polls until it has a permit of `weight`. One that comes too late for its subscriber is released. */
  acquire(weight: number): Observable<Permit> {
    const { label, lifeMs } = this.#settings;
    return new Observable<Permit>((subscriber) => {
      let stale = 0;
      const tryOnce = async (): Promise<void> => {
        const permit = await this.#tryAcquire(weight);
        if (!permit) return;
        if (!subscriber.closed && performance.now() - permit.since < lifeMs / 2) {
          subscriber.next(permit);
          subscriber.complete();
          return;
        }
        permit.release();
        if (++stale < MAX_STALE) return;
        subscriber.error(
          new Error(`${label}: Redis answers too slowly for permits of ${lifeMs} ms`),
        );
      };
      const pause$ = defer(() => timer(Math.min(POLL_MS, lifeMs / 20) * (0.5 + Math.random())));
      return concat(this.#connection.send(tryOnce), pause$)
        .pipe(repeat(), ignoreElements())
        .subscribe(subscriber);
    });
  }

  async #tryAcquire(weight: number): Promise<Permit | undefined> {
    const since = performance.now();
    const lock = this.#lock(weight, { acquireAttemptsLimit: 1, retryInterval: 0 });
    if (!(await lock.tryAcquire())) return undefined;
    const { identifier } = lock;
    const renew = (): Promise<boolean> =>
      this.#lock(weight, { identifier, acquiredExternally: true }).tryAcquire();
    return {
      since,
      renew: () => this.#connection.send(renew),
      touch: () => void renew().catch(noop),
      release: () => void lock.release().catch(noop),
    };
  }

  #lock(weight: number, options: LockOptions): InstanceType<typeof MultiSemaphore> {
    const { key, limit, lifeMs } = this.#settings;
    const timing = { lockTimeout: Math.ceil(lifeMs), refreshInterval: 0 };
    return new MultiSemaphore(this.#client, key, limit, weight, { ...timing, ...options });
  }
}
