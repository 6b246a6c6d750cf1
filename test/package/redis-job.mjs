// Runs a job through both gates, with the client and the port that it is given.
import { setTimeout as sleep } from 'node:timers/promises';
import { lastValueFrom, range } from 'rxjs';
import { settleAll, summarize, TaskQueue } from 'rxjs-bulk';
import { redisConcurrency, redisRateLimit } from 'rxjs-bulk/redis';

const [name, port] = process.argv.slice(2);
const { default: Redis } = await import(name);
const redis = new Redis(Number(port), '127.0.0.1');
const queue = new TaskQueue({
  gates: [
    redisConcurrency(redis, { key: 'api', limit: 3 }),
    redisRateLimit(redis, { key: 'api', limit: 100, intervalMs: 60_000 }),
  ],
});

let [running, peak] = [0, 0];
async function task() {
  peak = Math.max(peak, ++running);
  do await sleep(20);
  while (peak < 3);
  running--;
}

const { fulfilled } = await lastValueFrom(range(20).pipe(settleAll(task, { queue }), summarize()));
const left = await redis.zcard('semaphore:rxjs-bulk:concurrency:api');
await redis.quit();
console.log(`${fulfilled} fulfilled, ${peak} at once, ${left} permits left`);
