import { setTimeout as sleep } from 'node:timers/promises';
import Bottleneck from 'bottleneck';
import { pMapIterable } from 'p-map';
import PQueue from 'p-queue';
import { concatMap, from, lastValueFrom, map, mergeMap, toArray } from 'rxjs';
import { pull, settleAll, toAsyncIterable } from 'rxjs-bulk';
import { OURS, request, RETRY } from '../client.mjs';
import * as peers from '../peers.mjs';
import { latencyMs, numbers, slots, sum } from '../server.mjs';

const ids = numbers(100);
const AT_ONCE = 4;
/** The loop takes as long as the server, so all the time that they fail to overlap is lost. */
const BODY_MS = 25;
const READ_AHEAD = 16;

async function body(answer) {
  await sleep(BODY_MS);
  return answer;
}

async function consume(answers) {
  const consumed = [];
  for await (const answer of answers) consumed.push(await body(answer));
  return consumed;
}

const answersOf = (url) =>
  pull(ids).pipe(
    settleAll((id, { signal }) => request(`${url}/${id}`, { signal }), {
      concurrency: AT_ONCE,
      retry: RETRY,
    }),
    map(({ value }) => value),
  );

export default {
  title: 'A slow `for await` consumer',
  items: ids.length,
  idealMs: Math.max(
    latencyMs(0) + ids.length * BODY_MS,
    sum(ids.map(latencyMs)) / AT_ONCE + BODY_MS,
  ),

  async serve(site) {
    const inSlot = slots(AT_ONCE);
    return { url: await site.listen((id) => inSlot(() => site.answerAfter(latencyMs(id), id))) };
  },

  contestants: {
    [OURS]: ({ url }) => consume(toAsyncIterable(answersOf(url), { prefetch: READ_AHEAD })),

    [`${OURS}, default prefetch`]: ({ url }) => consume(toAsyncIterable(answersOf(url))),

    [peers.P_MAP]: ({ url }) => {
      const get = (id) => peers.withPRetry(() => request(`${url}/${id}`));
      return consume(pMapIterable(ids, get, { concurrency: AT_ONCE, backpressure: READ_AHEAD }));
    },

    // The other three have no backpressure: they read ahead without a bound.
    [peers.P_QUEUE]: ({ url }) => {
      const queue = new PQueue({ concurrency: AT_ONCE });
      const get = (id) => queue.add(() => peers.withPRetry(() => request(`${url}/${id}`)));
      return consume(ids.map(get));
    },

    [peers.BOTTLENECK]: ({ url }) => {
      const limiter = peers.retryOnFailed(new Bottleneck({ maxConcurrent: AT_ONCE }));
      const get = (id) => limiter.schedule(request, `${url}/${id}`).catch(peers.giveUp);
      return consume(ids.map(get));
    },

    // RxJS 7 has no `for await`, so the body goes in `concatMap`, and sees answers as they come.
    [peers.RXJS]: ({ url }) => {
      const get = (id) => peers.withRxRetry(() => request(`${url}/${id}`));
      return lastValueFrom(from(ids).pipe(mergeMap(get, AT_ONCE), concatMap(body), toArray()));
    },
  },
};
