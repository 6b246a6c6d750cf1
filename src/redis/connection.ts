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
import type { ClientLike } from './client.js';

/** How long a command waits for the connection and for its answer together. */
const ANSWER_MS = 2000;
/** How often a waiting command looks whether the connection is back. */
const RECHECK_MS = 10;
/** How often a command is sent again to a server that is failing over. */
export const RESEND_MS = 50;

const connections = new WeakMap<ClientLike, Connection>();

/** Sends commands that outlast a brief reconnect or failover but never hang, whatever the client's options. */
export class Connection {
  /** How often the connection has broken. A command that was under way may then have run twice. */
  breaks = 0;
  /** After a timeout, waiting tasks fail at once instead of each in turn sitting one out. */
  #outage: { until: number; wasReady: boolean } | undefined;
  /** After a failover has outlasted a command, others are sent only once until this time. */
  #sendsOnceUntil = 0;

  /** All the gates of a client share one, so that they add no more listeners than one gate does. */
  static of(client: ClientLike): Connection {
    const connection = connections.get(client) ?? new Connection(client);
    connections.set(client, connection);
    return connection;
  }

  private constructor(readonly client: ClientLike) {
    // A cluster tells of one node's connection by '-node'.
    for (const event of ['close', '-node']) client.on(event, () => this.breaks++);
  }

  get isReady(): boolean {
    return this.client.status === 'ready';
  }

  /** Calls `command` once the client is ready, and again if a break or a failover fails it. */
  send<T>(command: () => Promise<T>): Observable<T> {
    // On a timer, so that retries without a delay leave the client time to reconnect.
    const failure$ = (error: Error): Observable<never> =>
      timer(0).pipe(mergeMap(() => throwError(() => error)));
    return defer(() => (this.#isOut() ? failure$(this.#failure()) : this.#sendInTime(command)));
  }

  #sendInTime<T>(command: () => Promise<T>): Observable<T> {
    let lastError: unknown;
    const answer$ = defer(() => this.#sendOnce(command)).pipe(
      retry({
        delay: (error: unknown) => {
          lastError = error;
          if (isFailingOver(error) && this.#waitsForFailover()) return timer(RESEND_MS);
          return this.#isReconnecting(error) ? timer(RECHECK_MS) : throwError(() => error);
        },
      }),
    );
    const timeout$ = stallProofTimer(ANSWER_MS, 20).pipe(
      map(() => {
        const until = performance.now() + ANSWER_MS;
        if (isFailingOver(lastError)) {
          this.#sendsOnceUntil = until;
          throw lastError;
        }
        this.#outage = { until, wasReady: this.isReady };
        throw this.#failure();
      }),
    );
    return race(answer$, timeout$);
  }

  #sendOnce<T>(command: () => Promise<T>): Promise<T> {
    if (this.client.status === 'wait') this.client.connect().catch(noop);
    if (!this.isReady) throw this.#failure();
    return command()
      .then((answer) => {
        this.#sendsOnceUntil = 0;
        return answer;
      })
      .finally(() => (this.#outage = undefined));
  }

  #waitsForFailover(): boolean {
    if (performance.now() > this.#sendsOnceUntil) return true;
    this.#sendsOnceUntil = performance.now() + ANSWER_MS;
    return false;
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

/** Whether Redis refused a command as it does while a primary and its replica change places. */
export function isFailingOver(error: unknown): boolean {
  return /\b(READONLY|MASTERDOWN|NOREPLICAS|LOADING)\b/.test(String(error));
}

/**
 * Emits after `ms`, counted in `steps`. However long this process is blocked, that counts as one
 * step, so an answer that came meanwhile is read before the time is up.
 */
export function stallProofTimer(ms: number, steps: number): Observable<unknown> {
  return interval(ms / steps).pipe(skip(steps - 1), take(1));
}
