// A doc comment, because no other kind reaches the declarations.
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore Those who use iovalkey have no ioredis. */
import type { Cluster } from 'ioredis';
import { hasMethod, kind } from '../checks.js';

/** ioredis 5.0 exports this class only as its default, which an ES module cannot name. */
type Redis = ReturnType<Cluster['nodes']>[number];

/**
 * An ioredis client. The gates send it ordinary commands, so it can be shared.
 *
 * @example
 * ```ts
 * const client: RedisClient = new Redis({ host: '127.0.0.1' });
 * ```
 */
export type RedisClient = Redis | Cluster;

/** What the gates use of a client. Those of ioredis and of its fork iovalkey both have it. */
export interface ClientLike {
  readonly status: string;
  connect(): Promise<unknown>;
  on(event: string, listener: () => void): unknown;
  eval(script: string, keyCount: number, ...args: (string | number)[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, ...args: (string | number)[]): Promise<unknown>;
  zcard(key: string): Promise<number | string>;
  pipeline(): Pipeline;
}

/** Commands that are written together. */
export interface Pipeline {
  zadd(key: string, mode: 'XX', ...scoresAndMembers: (string | number)[]): Pipeline;
  zrem(key: string, members: string[]): Pipeline;
  pexpire(key: string, ms: number): Pipeline;
  exec(): Promise<[error: Error | null, reply: unknown][] | null>;
}

export const aClient = kind(
  'an ioredis client',
  (value) => hasMethod(value, 'evalsha') && hasMethod(value, 'defineCommand'),
);
