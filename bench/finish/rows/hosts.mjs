import Bottleneck from 'bottleneck';
import pLimit from 'p-limit';
import pMap from 'p-map';
import PQueue from 'p-queue';
import { from, groupBy, lastValueFrom, mergeMap, toArray } from 'rxjs';
import { settleAll } from 'rxjs-bulk';
import { fulfilled, OURS, request, RETRY } from '../client.mjs';
import * as peers from '../peers.mjs';
import { latencyMs, numbers, slots, sum, TOO_MANY } from '../server.mjs';

const HOSTS = 20;
const AT_ONCE = 24;
const AT_ONCE_PER_HOST = 2;
/** The first host allows this many requests a second, which no contestant is told. */
const QUOTA = 5;
const WINDOW_MS = 1_000;
const THROTTLED_ITEMS = 15;
const ITEMS_PER_HOST = 40;

/** The host of each item: they take turns, for as long as each has items left. */
const hostOf = numbers(ITEMS_PER_HOST).flatMap((turn) =>
  numbers(HOSTS).filter((host) => host > 0 || turn < THROTTLED_ITEMS),
);
const linksTo = (urls) => hostOf.map((host, id) => ({ host, href: `${urls[host]}/${id}` }));

/** A fixed window that opens with its first request. A refusal says when it ends. */
function quota() {
  let endsAt = 0;
  let used = 0;
  return (serve) => {
    const now = performance.now();
    if (now >= endsAt) [endsAt, used] = [now + WINDOW_MS, 0];
    if (used++ < QUOTA) return serve();
    const ms = Math.ceil(endsAt - now);
    return { ...TOO_MANY, headers: { 'retry-after': Math.ceil(ms / 1_000), 'retry-after-ms': ms } };
  };
}

export default {
  title: '20 hosts, one of them throttled',
  items: hostOf.length,
  idealMs: Math.max(
    sum(numbers(hostOf.length).map(latencyMs)) / AT_ONCE,
    (Math.ceil(THROTTLED_ITEMS / QUOTA) - 1) * WINDOW_MS,
  ),

  async serve(site) {
    const inOverallSlot = slots(AT_ONCE);
    const listen = (host) => {
      const inSlot = slots(AT_ONCE_PER_HOST);
      const inQuota = host === 0 ? quota() : (serve) => serve();
      return site.listen((id) =>
        inOverallSlot(() => inSlot(() => inQuota(() => site.answerAfter(latencyMs(id), id)))),
      );
    };
    const urls = await Promise.all(numbers(HOSTS).map(listen));
    return { url: urls[0], urls };
  },

  contestants: {
    [OURS]: ({ urls }) =>
      fulfilled(
        from(linksTo(urls)).pipe(
          settleAll(({ href }, { signal }) => request(href, { signal }), {
            concurrency: AT_ONCE,
            key: ({ host }) => host,
            perKey: { concurrency: AT_ONCE_PER_HOST },
            retry: RETRY,
          }),
        ),
      ),

    // A pool for each host, and p-limit for the limit that they share.
    [peers.P_MAP]: async ({ urls }) => {
      const links = linksTo(urls);
      const limit = pLimit(AT_ONCE);
      const get = ({ href }) => peers.withPRetry(() => limit(request, href));
      const getFrom = (host) => {
        const ownLinks = links.filter((link) => link.host === host);
        return pMap(ownLinks, get, { concurrency: AT_ONCE_PER_HOST });
      };
      return (await pMap(numbers(HOSTS), getFrom)).flat();
    },

    [peers.P_QUEUE]: ({ urls }) => {
      const overall = new PQueue({ concurrency: AT_ONCE });
      const queues = urls.map(() => new PQueue({ concurrency: AT_ONCE_PER_HOST }));
      const get = ({ host, href }) =>
        queues[host].add(() => peers.withPRetry(() => overall.add(() => request(href))));
      return Promise.all(linksTo(urls).map(get));
    },

    [peers.BOTTLENECK]: ({ urls }) => {
      const overall = new Bottleneck({ maxConcurrent: AT_ONCE });
      const group = new Bottleneck.Group({ maxConcurrent: AT_ONCE_PER_HOST });
      group.on('created', (limiter) => peers.retryOnFailed(limiter.chain(overall)));
      const get = ({ host, href }) =>
        group.key(String(host)).schedule(request, href).catch(peers.giveUp);
      return Promise.all(linksTo(urls).map(get));
    },

    // `mergeMap` cannot share a limit between groups, so p-limit does that here too.
    [peers.RXJS]: ({ urls }) => {
      const limit = pLimit(AT_ONCE);
      const get = ({ href }) => peers.withRxRetry(() => limit(request, href));
      return lastValueFrom(
        from(linksTo(urls)).pipe(
          groupBy(({ host }) => host),
          mergeMap((links$) => links$.pipe(mergeMap(get, AT_ONCE_PER_HOST))),
          toArray(),
        ),
      );
    },
  },
};
