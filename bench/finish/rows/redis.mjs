import Bottleneck from 'bottleneck';
import { Redis } from 'ioredis';
import { Semaphore } from 'redis-semaphore';
import { from } from 'rxjs';
import { settleAll, TaskQueue } from 'rxjs-bulk';
import { redisConcurrency } from 'rxjs-bulk/redis';
import { fulfilled, OURS, request, RETRY } from '../client.mjs';
import { startDistantRedis } from '../distant-redis.mjs';
import { BOTTLENECK, giveUp, retryOnFailed, withEachPool } from '../peers.mjs';
import { latencyMs, numbers, slots, sum } from '../server.mjs';

const ids = numbers(600);
const AT_ONCE = 40;
const REPLICAS = 2;
const ROUND_TRIP_MS = 20;
const KEY = 'api';

/** 200 to 400 ms. */
const workMs = (id) => 100 + 2 * latencyMs(id);

/** Connects each replica, and then times them as they work through a share of the list each. */
async function onReplicas({ redis, restartClock }, connect, work) {
  const replicas = await Promise.all(numbers(REPLICAS).map(() => connect(redis)));
  restartClock();
  const shareOf = (index) => ids.filter((id) => id % REPLICAS === index);
  return (await Promise.all(replicas.map((one, index) => work(one, shareOf(index))))).flat();
}

async function connectClient(address) {
  const client = new Redis(address);
  await client.ping();
  return client;
}

async function connectBottleneck(clientOptions) {
  const options = { id: KEY, maxConcurrent: AT_ONCE, datastore: 'ioredis', clientOptions, Redis };
  const limiter = retryOnFailed(new Bottleneck(options));
  await limiter.ready();
  return limiter;
}

async function withPermit(client, task) {
  const semaphore = new Semaphore(client, KEY, AT_ONCE);
  await semaphore.acquire();
  try {
    return await task();
  } finally {
    // Not awaited: the pool's slot would be idle for the round trip.
    void semaphore.release();
  }
}

export default {
  title: 'A limit shared through Redis, 20 ms away',
  items: ids.length,
  idealMs: sum(ids.map(workMs)) / AT_ONCE,

  async serve(site) {
    const inSlot = slots(AT_ONCE);
    return {
      url: await site.listen((id) => inSlot(() => site.answerAfter(workMs(id), id))),
      redis: await startDistantRedis(site, ROUND_TRIP_MS),
    };
  },

  contestants: {
    [OURS]: (site) =>
      onReplicas(site, connectClient, (client, share) => {
        const gates = [redisConcurrency(client, { key: KEY, limit: AT_ONCE })];
        const get = (id, { signal }) => request(`${site.url}/${id}`, { signal });
        return fulfilled(
          from(share).pipe(settleAll(get, { queue: new TaskQueue({ gates }), retry: RETRY })),
        );
      }),

    // These have no shared limit of their own, so each task takes a permit from redis-semaphore.
    ...withEachPool((pool, site) =>
      onReplicas(site, connectClient, (client, share) =>
        pool(share, (id) => withPermit(client, () => request(`${site.url}/${id}`)), AT_ONCE),
      ),
    ),

    [BOTTLENECK]: (site) =>
      onReplicas(site, connectBottleneck, (limiter, share) =>
        Promise.all(
          share.map((id) => limiter.schedule(request, `${site.url}/${id}`).catch(giveUp)),
        ),
      ),
  },
};
