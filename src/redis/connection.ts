import type { Cluster, Redis } from 'ioredis';
import {
  defer,
  interval,
  map,
  mergeMap,
  noop,
  race,
  retry,
  skip,
  take,
  throwError,
  timer,
  type Observable,
} from 'rxjs';

/**
 * An ioredis client. The gates send it ordinary commands, so it can be shared.
 *
 * @example
 * ```ts
 * const client: RedisClient = new Redis({ host: '127.0.0.1' });
 * ```
 */
export type RedisClient = Redis | Cluster;

/** How long a command waits for the connection and for its answer together. */
const ANSWER_MS = 2000;
/** How often a waiting command looks whether the connection is back. */
const RECHECK_MS = 10;

const connections = new WeakMap<RedisClient, Connection>();

/** Sends commands that outlast a brief reconnect but never hang, however the client is set up. */
export class Connection {
  /** How often the connection has broken. A command that was under way may then have run twice. */
  breaks = 0;
  /** After a timeout, waiting tasks fail at once instead of each in turn sitting one out. */
  #outage: { until: number; wasReady: boolean } | undefined;

  /** All the gates of a client share one, so that they add no more listeners than one gate does. */
  static of(client: RedisClient): Connection {
    const connection = connections.get(client) ?? new Connection(client);
    connections.set(client, connection);
    return connection;
  }

  private constructor(readonly client: RedisClient) {
    // A cluster tells of one node's connection by '-node'.
    for (const event of ['close', '-node']) client.on(event, () => this.breaks++);
  }

  get isReady(): boolean {
    return this.client.status === 'ready';
  }

  /** Calls `command` once the client is ready, and again if the connection breaks under it. */
  send<T>(command: () => Promise<T>): Observable<T> {
    const answer$ = defer(() => {
      if (this.client.status === 'wait') this.client.connect().catch(noop);
      if (!this.isReady) throw this.#failure();
      return command().finally(() => (this.#outage = undefined));
    }).pipe(
      retry({
        delay: (error: unknown) =>
          this.#isReconnecting(error) ? timer(RECHECK_MS) : throwError(() => error),
      }),
    );
    const timeout$ = stallProofTimer(ANSWER_MS, 20).pipe(
      map(() => {
        this.#outage = { until: performance.now() + ANSWER_MS, wasReady: this.isReady };
        throw this.#failure();
      }),
    );
    // On a timer, so that retries without a delay leave the client time to reconnect.
    const failure$ = (error: Error): Observable<never> =>
      timer(0).pipe(mergeMap(() => throwError(() => error)));
    return defer(() => (this.#isOut() ? failure$(this.#failure()) : race(answer$, timeout$)));
  }

  #isOut(): boolean {
    if (this.client.status === 'end') return true;
    const outage = this.#outage;
    if (!outage || performance.now() > outage.until) return false;
    if (this.isReady) return outage.wasReady;
    outage.until = performance.now() + ANSWER_MS;
    outage.wasReady = false;
    return true;
  }

  #isReconnecting(error: unknown): boolean {
    // Without an offline queue, ioredis refuses commands a moment before its status changes.
    if (this.isReady) return String(error).includes('enableOfflineQueue');
    return this.client.status !== 'end';
  }

  #failure(): Error {
    return new Error(
      this.isReady
        ? `no answer within ${ANSWER_MS} ms`
        : `the connection is down (${this.client.status})`,
    );
  }
}

/**
 * Emits after `ms`, counted in `steps`. However long this process is blocked, that counts as one
 * step, so an answer that came meanwhile is read before the time is up.
 */
export function stallProofTimer(ms: number, steps: number): Observable<unknown> {
  return interval(ms / steps).pipe(skip(steps - 1), take(1));
}
