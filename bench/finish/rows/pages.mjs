import { setTimeout as sleep } from 'node:timers/promises';
import { lastValueFrom, toArray } from 'rxjs';
import { paginate, TaskQueue } from 'rxjs-bulk';
import { OURS, request, RETRY } from '../client.mjs';
import { withEachPool } from '../peers.mjs';
import { latencyMs, numbers, slots, sum } from '../server.mjs';

const PAGES = 200;
const PAGE_SIZE = 25;
const AT_ONCE = 8;

const laterPages = (total) => numbers(total).slice(1);

function readAll(url, options) {
  const fetchPage = async (page, { signal }) => {
    const { items, total } = await request(`${url}/${page}`, { signal });
    return page === 0 ? { items, upcoming: laterPages(total) } : { items };
  };
  return lastValueFrom(paginate(fetchPage, 0, { retry: RETRY, ...options }).pipe(toArray()));
}

export default {
  title: '200 numbered pages, 8 at once',
  items: PAGES * PAGE_SIZE,
  isOrdered: true,
  // Only the first page tells how many there are.
  idealMs: latencyMs(0) + sum(laterPages(PAGES).map(latencyMs)) / AT_ONCE,

  async serve(site) {
    const inSlot = slots(AT_ONCE);
    const servePage = async (page) => {
      await sleep(latencyMs(page));
      const items = numbers(PAGE_SIZE).map((n) => site.answer(page * PAGE_SIZE + n));
      return { body: { items, total: PAGES } };
    };
    return { url: await site.listen((page) => inSlot(() => servePage(page))) };
  },

  contestants: {
    // The queue keeps the server's limit, so `prefetch` can reach past a slow page.
    [OURS]: ({ url }) =>
      readAll(url, { prefetch: 2 * AT_ONCE, queue: new TaskQueue({ concurrency: AT_ONCE }) }),

    [`${OURS}, prefetch 8 and no queue`]: ({ url }) => readAll(url, { prefetch: AT_ONCE }),

    ...withEachPool(async (pool, { url }) => {
      const fetchPage = (page) => request(`${url}/${page}`);
      const first = await fetchPage(0);
      const rest = await pool(laterPages(first.total), fetchPage, AT_ONCE);
      return [first, ...rest].flatMap((page) => page?.items ?? []);
    }),
  },
};
