import type { LockOptions } from 'redis-semaphore';
import { noop, Observable, timer, type Subscription } from 'rxjs';
import { hasMethod, kind } from '../engine/checks.js';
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

/** A share of a semaphore, which expires by itself. */
export interface Permit {
  /** When its life began, by `performance.now()`. */
  readonly since: number;
  /** Begins its life anew. Emits whether it was still there. */
  renew(): Observable<boolean>;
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
    const { lifeMs } = this.#settings;
    return new Observable<Permit>((subscriber) => {
      let step: Subscription;
      const tryOnce = async (): Promise<void> => {
        const permit = await this.#tryAcquire(weight);
        const isFresh = permit && performance.now() - permit.since < lifeMs / 2;
        if (isFresh && !subscriber.closed) {
          subscriber.next(permit);
          subscriber.complete();
        } else {
          permit?.release();
        }
      };
      const poll = (): void => {
        step = this.#connection.send(tryOnce).subscribe({
          error: (error: unknown) => subscriber.error(error),
          complete() {
            step = timer(Math.min(POLL_MS, lifeMs / 20) * (0.5 + Math.random())).subscribe(poll);
          },
        });
      };
      poll();
      return () => step.unsubscribe();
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
      release: () => void lock.release().catch(noop),
    };
  }

  #lock(weight: number, options: LockOptions): InstanceType<typeof MultiSemaphore> {
    const { key, limit, lifeMs } = this.#settings;
    const timing = { lockTimeout: Math.ceil(lifeMs), refreshInterval: 0 };
    return new MultiSemaphore(this.#client, key, limit, weight, { ...timing, ...options });
  }
}
