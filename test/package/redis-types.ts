// Compiled beside each Redis client in turn, with its name in place of 'ioredis'.
import { Cluster } from 'ioredis';
import type { Gate, RateLimit } from 'rxjs-bulk';
import { redisConcurrency, redisRateLimit, type RedisClient } from 'rxjs-bulk/redis';

const cluster = new Cluster([]);
const [single] = cluster.nodes();
const quota: RateLimit = { limit: 1, intervalMs: 1 };

export const gates: Gate[] = [single, cluster].flatMap((client) => [
  redisConcurrency(client, { key: 'a', limit: 1 }),
  redisRateLimit(client, { key: 'a', ...quota }),
]);

// A `RedisClient` is the whole client, and not only what the gates use of it.
export const named: RedisClient[] = [single, cluster];
export const read = (client: RedisClient): Promise<string | null> => client.get('a');
export const open: (client: RedisClient, options: { key: string; limit: number }) => Gate =
  redisConcurrency;

// @ts-expect-error A URL is no client.
redisConcurrency('redis://127.0.0.1', { key: 'a', limit: 1 });
// @ts-expect-error Only a local rate can be a token bucket.
redisRateLimit(single, { key: 'a', limit: 1, intervalMs: 1, burst: 1 });
// @ts-expect-error Only a local rate can count attempts.
redisRateLimit(single, { key: 'a', limit: 1, intervalMs: 1, counts: 'attempts' });
