// The other libraries, each with retries that obey a server's stated wait. An item that fails for
// good gives `undefined`, so that it does not end the job.
import { setTimeout as sleep } from 'node:timers/promises';
import Bottleneck from 'bottleneck';
import pMap from 'p-map';
import PQueue from 'p-queue';
import pRetry from 'p-retry';
import {
  catchError,
  defer,
  from,
  lastValueFrom,
  map,
  mergeMap,
  of,
  retry,
  timer,
  toArray,
} from 'rxjs';
import { RETRY } from './client.mjs';

export const P_MAP = 'p-map';
export const P_QUEUE = 'p-queue with p-retry';
export const BOTTLENECK = 'Bottleneck';
export const RXJS = 'hand-written RxJS';

export const giveUp = () => undefined;

const statedWaitMs = (error) => Number(error.headers?.['retry-after-ms'] ?? 0);

function waitMs(error, failures, { delayMs, maxDelayMs }) {
  const backoffMs = Math.min(delayMs * 2 ** (failures - 1), maxDelayMs);
  return Math.max(statedWaitMs(error), backoffMs * Math.random());
}

export function withPRetry(task, { retries, delayMs, maxDelayMs } = RETRY) {
  // p-retry draws from 1 to 2 times its wait, and then applies the cap. The others draw from 0 to 1.
  return pRetry(task, {
    retries,
    minTimeout: delayMs / 3,
    maxTimeout: maxDelayMs / 2,
    randomize: true,
    onFailedAttempt: ({ error, attemptNumber }) => {
      // Its own backoff follows, so the least of that is taken off a stated wait.
      const restMs = statedWaitMs(error) - (delayMs / 3) * 2 ** (attemptNumber - 1);
      return restMs > 0 ? sleep(restMs) : undefined;
    },
  }).catch(giveUp);
}

export function retryOnFailed(limiter, policy = RETRY) {
  limiter.on('failed', (error, { retryCount }) =>
    retryCount < policy.retries ? waitMs(error, retryCount + 1, policy) : undefined,
  );
  return limiter;
}

export function withRxRetry(task, policy = RETRY) {
  return defer(task).pipe(
    retry({
      count: policy.retries,
      delay: (error, failures) => timer(waitMs(error, failures, policy)),
    }),
    catchError(() => of(undefined)),
  );
}

/** Each runs `task` over `items`, and gives the results in input order. A retry keeps its slot. */
export const pools = {
  [P_MAP]: (items, task, concurrency, policy) =>
    pMap(items, (item) => withPRetry(() => task(item), policy), { concurrency }),

  [P_QUEUE]: (items, task, concurrency, policy) =>
    new PQueue({ concurrency }).addAll(
      items.map((item) => () => withPRetry(() => task(item), policy)),
    ),

  [BOTTLENECK]: (items, task, maxConcurrent, policy) => {
    const limiter = retryOnFailed(new Bottleneck({ maxConcurrent }), policy);
    return Promise.all(items.map((item) => limiter.schedule(task, item).catch(giveUp)));
  },

  [RXJS]: async (items, task, concurrency, policy) => {
    const numbered = (item, index) =>
      withRxRetry(() => task(item), policy).pipe(map((value) => ({ index, value })));
    const results = await lastValueFrom(
      from(items).pipe(mergeMap(numbered, concurrency), toArray()),
    );
    return results.sort((a, b) => a.index - b.index).map(({ value }) => value);
  },
};

/** One contestant for each pool, where the job is written the same way with all of them. */
export const withEachPool = (job) =>
  Object.fromEntries(
    Object.entries(pools).map(([name, pool]) => [name, (site) => job(pool, site)]),
  );
