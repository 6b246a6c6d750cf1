import type { Cluster, Redis } from 'ioredis';
import { catchError, defer, mergeMap, throwError, timeout, timer, type Observable } from 'rxjs';

/**
 * An ioredis client. The gates send it ordinary commands, so it can be shared.
 *
 * @example
 * ```ts
 * const client: RedisClient = new Redis({ host: '127.0.0.1' });
 * ```
 */
export type RedisClient = Redis | Cluster;

const ANSWER_MS = 2000;
const DISCONNECTED = ['reconnecting', 'close', 'end'];

/** Sends commands that never hang, though ioredis would keep them until Redis is back. */
export class Connection {
  readonly #client: RedisClient;
  readonly #label: string;
  /** After a timeout, waiting tasks fail at once instead of each in turn sitting one out. */
  #silentUntil = 0;

  constructor(client: RedisClient, label: string) {
    this.#client = client;
    this.#label = label;
  }

  send<T>(command: () => Promise<T>): Observable<T> {
    const silence = (): Error => new Error(`no answer within ${ANSWER_MS} ms`);
    return defer(() => {
      const { status } = this.#client;
      if (DISCONNECTED.includes(status))
        return failSoon(new Error(`the connection is down (${status})`));
      if (performance.now() < this.#silentUntil) return failSoon(silence());
      return defer(() => command().finally(() => (this.#silentUntil = 0))).pipe(
        timeout({
          first: ANSWER_MS,
          with: () => {
            this.#silentUntil = performance.now() + ANSWER_MS;
            return throwError(silence);
          },
        }),
      );
    }).pipe(
      catchError((cause: unknown) => {
        throw new Error(`${this.#label}: Redis failed: ${(cause as Error).message}`, { cause });
      }),
    );
  }
}

/** On a timer, so that retries without a delay leave the client time to reconnect. */
function failSoon(error: Error): Observable<never> {
  return timer(0).pipe(mergeMap(() => throwError(() => error)));
}
