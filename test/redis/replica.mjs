// One process of several that share a limit. It uses the built package, as an application would.
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { lastValueFrom, range, toArray } from 'rxjs';

const { port, url, count, concurrency, rate, retry, bundle } = JSON.parse(process.argv[2]);
const { settleAll, TaskQueue, redisConcurrency, redisRateLimit } = bundle
  ? (await import(bundle)).default
  : { ...(await import('rxjs-bulk')), ...(await import('rxjs-bulk/redis')) };
const redis = new Redis(port, '127.0.0.1', { retryStrategy: () => 50 }).on(
  'error',
  () => undefined,
);
const gates = [
  concurrency && redisConcurrency(redis, concurrency),
  rate && redisRateLimit(redis, rate),
];
const queue = new TaskQueue({ gates: gates.filter(Boolean) });

await Promise.all([redis.ping(), fetch('data:,warm-up')]);
process.send('ready');
await once(process, 'message');

async function call(_item, context) {
  const calledAt = Date.now();
  await (await fetch(url, context)).text();
  return calledAt;
}

const outcomes = await lastValueFrom(
  range(count).pipe(settleAll(call, { queue, retry }), toArray()),
);
await redis.quit();
process.send(outcomes, () => process.disconnect());
