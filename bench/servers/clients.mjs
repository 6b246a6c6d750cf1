// Each client runs `get` over `ids` with three retries, and gives the replies that it has got.
// One that is told the server's `limit` spaces its starts evenly, which suits every limiter here.
import Bottleneck from 'bottleneck';
import PQueue from 'p-queue';
import pRetry from 'p-retry';
import { from, lastValueFrom, toArray } from 'rxjs';
import { adaptive, settleAll } from 'rxjs-bulk';

const RETRIES = 3;
/** What a user might choose who knows nothing about the server. */
const GUESS = 16;

export const SETTINGS = `Each has ${RETRIES} retries. A client that is told nothing runs ${GUESS} at once, except for adaptive().
One that is told the limit spaces its starts evenly, or keeps to the number of connections.
p-retry and Bottleneck wait 1, 2 and 4 s before their retries, which covers any Retry-After here.`;

const fulfilled = (outcomes) =>
  outcomes.filter(({ status }) => status === 'fulfilled').map(({ value }) => value);

const withSettleAll = async (ids, get, options) =>
  fulfilled(await lastValueFrom(from(ids).pipe(settleAll(get, options), toArray())));

const withEach = async (ids, run) => fulfilled(await Promise.allSettled(ids.map(run)));

function withBottleneck(ids, get, options) {
  const limiter = new Bottleneck(options);
  limiter.on('failed', (_, { retryCount }) =>
    retryCount < RETRIES ? 1000 * 2 ** retryCount : undefined,
  );
  return withEach(ids, (id) => limiter.schedule(get, id));
}

export const clients = {
  adaptive: {
    title: '`adaptive()`',
    run: (ids, get) => withSettleAll(ids, get, { concurrency: adaptive(), retry: RETRIES }),
  },
  'p-queue': {
    title: 'p-queue with p-retry',
    run(ids, get) {
      const queue = new PQueue({ concurrency: GUESS });
      // A retry keeps its slot, which slows the job down when it is refused.
      return withEach(ids, (id) => queue.add(() => pRetry(() => get(id), { retries: RETRIES })));
    },
  },
  bottleneck: {
    title: 'Bottleneck',
    run: (ids, get) => withBottleneck(ids, get, { maxConcurrent: GUESS }),
  },
  'told-rxjs-bulk': {
    title: 'rxjs-bulk, told',
    run: (ids, get, { atOnce = GUESS, perSecond }) =>
      withSettleAll(ids, get, {
        concurrency: atOnce,
        rateLimit: perSecond && { limit: perSecond, intervalMs: 1000, burst: 1 },
        retry: RETRIES,
      }),
  },
  'told-p-queue': {
    title: 'p-queue, told',
    run(ids, get, { atOnce = GUESS, perSecond }) {
      const rate = perSecond && { intervalCap: 1, interval: 1000 / perSecond, strict: true };
      const queue = new PQueue({ concurrency: atOnce, ...rate });
      // A retry goes through the queue again, so that it keeps to the rate.
      return withEach(ids, (id) => pRetry(() => queue.add(() => get(id)), { retries: RETRIES }));
    },
  },
  'told-bottleneck': {
    title: 'Bottleneck, told',
    run: (ids, get, { atOnce = GUESS, perSecond = Infinity }) =>
      withBottleneck(ids, get, { maxConcurrent: atOnce, minTime: 1000 / perSecond }),
  },
};
