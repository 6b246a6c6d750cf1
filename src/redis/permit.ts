import type { LockOptions } from 'redis-semaphore';
import { noop, retry, throwError, timer, type Observable } from 'rxjs';
import type { ClientLike, Pipeline } from './client.js';
import { isFailingOver, RESEND_MS, type Connection } from './connection.js';
import { warnOfEviction } from './eviction.js';
import { MultiSemaphore } from './peer.cjs';

type PeerClient = ConstructorParameters<typeof MultiSemaphore>[0];

/** Which semaphore, and how it is named in errors. */
export interface SemaphoreSettings {
  readonly label: string;
  readonly key: string;
  readonly limit: number;
  readonly lifeMs: number;
}

/** What Redis said to a request for a permit. */
export interface Answer {
  readonly isGranted: boolean;
  /** How much of the limit was left afterwards. */
  readonly free: number;
}

/**
 * A share of a semaphore, which expires by itself. In Redis it is redis-semaphore's: `weight`
 * members of a sorted set, scored by `Date.now()`. That library's own polling and renewal are turned
 * off: the first waits on a dead connection, and the second turns a failed command into an unhandled
 * rejection.
 */
export class Permit {
  /** When it was asked for, by `performance.now()`. */
  askedAt = -Infinity;
  /** When its life began or was last renewed, by `performance.now()`. */
  since = -Infinity;
  /** A fixed random number from 0 to 1. */
  readonly jitter = Math.random();
  readonly #id = crypto.randomUUID();
  readonly #connection: Connection;
  readonly #settings: SemaphoreSettings;
  readonly #setKey: string;
  #wasGranted = false;

  constructor(
    connection: Connection,
    settings: SemaphoreSettings,
    readonly weight: number,
  ) {
    this.#connection = connection;
    this.#settings = settings;
    this.#setKey = `semaphore:${settings.key}`;
  }

  /** Whether enough of its life is left to start an attempt on. */
  get isFresh(): boolean {
    return performance.now() - this.since < this.#settings.lifeMs / 2;
  }

  /** Asks Redis for it, once. */
  async request(): Promise<Answer> {
    const { client, breaks } = this.#connection;
    this.askedAt = this.since = performance.now();
    const [isGranted, taken] = await Promise.all([
      this.#lock({ acquireAttemptsLimit: 1, retryInterval: 0 }).tryAcquire(),
      client.zcard(this.#setKey),
    ]);
    this.#wasGranted = isGranted;
    warnOfEviction(client, this.#setKey, this.#settings.label);
    // A request that ioredis sent again may have been refused for the very permit that it won.
    if (!isGranted && breaks !== this.#connection.breaks) this.release();
    return { isGranted, free: this.#settings.limit - Number(taken) };
  }

  /** Begins its life anew. Emits whether it was still there. */
  renew(): Observable<boolean> {
    return this.#connection.send(async () => {
      const sentAt = performance.now();
      const isHeld = await this.#lock({ acquiredExternally: true }).tryAcquire();
      this.since = isHeld ? sentAt : -Infinity;
      return isHeld;
    });
  }

  /** Begins its life anew, if it can, without waiting to hear. */
  touch(): void {
    const scored = this.#members().flatMap((member) => [Date.now(), member]);
    this.#post((commands) =>
      commands
        .zadd(this.#setKey, 'XX', ...scored)
        .pexpire(this.#setKey, Math.ceil(this.#settings.lifeMs)),
    );
  }

  /** Gives it back. If that fails, it expires. */
  release(): void {
    this.#post((commands) => commands.zrem(this.#setKey, this.#members()));
  }

  /**
   * Writes plain commands at once, so that they are ahead of a `quit()` that follows. A script could
   * need a second round trip to be loaded, and auto-pipelining would hold a lone command back.
   */
  #post(build: (commands: Pipeline) => Pipeline): void {
    const write = async (): Promise<void> => {
      const replies = await build(this.#connection.client.pipeline()).exec();
      for (const [error] of replies ?? []) if (error) throw error;
    };
    // However long a failover lasts, a permit that stayed behind would hold up the work after it.
    const delay = (error: unknown): Observable<unknown> =>
      isFailingOver(error) && this.#isInRedis() ? timer(RESEND_MS) : throwError(() => error);
    write().catch(() =>
      this.#connection.send(write).pipe(retry({ delay })).subscribe({ error: noop }),
    );
  }

  #isInRedis(): boolean {
    return this.#wasGranted && performance.now() - this.since < this.#settings.lifeMs;
  }

  #members(): string[] {
    return Array.from({ length: this.weight }, (_, unit) => `${this.#id}_${unit}`);
  }

  #lock(options: LockOptions): InstanceType<typeof MultiSemaphore> {
    const { key, limit, lifeMs } = this.#settings;
    return new MultiSemaphore(
      withNumericReplies(this.#connection.client),
      key,
      limit,
      this.weight,
      {
        identifier: this.#id,
        lockTimeout: Math.ceil(lifeMs),
        refreshInterval: 0,
        ...options,
      },
    );
  }
}

/** redis-semaphore would take the '1' of a client with `stringNumbers` for a refusal. */
function withNumericReplies(client: ClientLike): PeerClient {
  type ScriptCall = Parameters<ClientLike['eval']>;
  return {
    evalsha: (...call: ScriptCall) => client.evalsha(...call).then(Number),
    eval: (...call: ScriptCall) => client.eval(...call).then(Number),
  } as unknown as PeerClient;
}
