import { from } from 'rxjs';
import { settleAll, TaskQueue } from 'rxjs-bulk';
import { fulfilled, OURS, request, RETRY } from '../client.mjs';
import { withEachPool } from '../peers.mjs';
import { latencyMs, numbers, slots, sum } from '../server.mjs';

const ids = numbers(400);
const AT_ONCE = 16;
const DOWN_AFTER_MS = 1_000;
const DOWN_FOR_MS = 2_000;
const UNAVAILABLE = { status: 503 };
/** Everyone looks again about every 250 ms. The peers need enough retries to last the outage. */
const REST_MS = 250;
const PERSISTENT = { ...RETRY, retries: 100, maxDelayMs: 2 * REST_MS };

const getAll = (url, breaker) =>
  fulfilled(
    from(ids).pipe(
      settleAll((id, { signal }) => request(`${url}/${id}`, { signal }), {
        queue: new TaskQueue({ concurrency: AT_ONCE, breaker }),
        retry: RETRY,
      }),
    ),
  );

export default {
  title: 'An outage of 2 s in mid-job',
  items: ids.length,
  idealMs: sum(ids.map(latencyMs)) / AT_ONCE + DOWN_FOR_MS,

  async serve(site) {
    const inSlot = slots(AT_ONCE);
    let downAt;
    const isDown = () => {
      const now = performance.now();
      downAt ??= now + DOWN_AFTER_MS;
      return now >= downAt && now < downAt + DOWN_FOR_MS;
    };
    // Requests that are under way when it goes down fail too.
    const get = async (id) => {
      const reply = await site.answerAfter(latencyMs(id), id);
      return isDown() ? UNAVAILABLE : reply;
    };
    return { url: await site.listen((id) => (isDown() ? UNAVAILABLE : inSlot(() => get(id)))) };
  },

  contestants: {
    [OURS]: ({ url }) => getAll(url, { restMs: REST_MS, maxRestMs: REST_MS }),

    [`${OURS}, default breaker`]: ({ url }) => getAll(url, {}),

    ...withEachPool((pool, { url }) =>
      pool(ids, (id) => request(`${url}/${id}`), AT_ONCE, PERSISTENT),
    ),
  },
};
