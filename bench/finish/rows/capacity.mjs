import { from } from 'rxjs';
import { adaptive, settleAll } from 'rxjs-bulk';
import { fulfilled, OURS, request, RETRY } from '../client.mjs';
import { P_MAP, pools, withEachPool } from '../peers.mjs';
import { latencyMs, numbers, slots, sum } from '../server.mjs';

const ids = numbers(900);
/** No contestant is told this. */
const CAPACITY = 30;

const guessing = (guess) => (pool, site) => pool(ids, (id) => request(`${site.url}/${id}`), guess);

export default {
  title: 'An unknown capacity',
  items: ids.length,
  idealMs: sum(ids.map(latencyMs)) / CAPACITY,

  async serve(site) {
    const inSlot = slots(CAPACITY);
    return { url: await site.listen((id) => inSlot(() => site.answerAfter(latencyMs(id), id))) };
  },

  contestants: {
    [OURS]: ({ url }) =>
      fulfilled(
        from(ids).pipe(
          settleAll((id, { signal }) => request(`${url}/${id}`, { signal }), {
            concurrency: adaptive(),
            retry: RETRY,
          }),
        ),
      ),

    // None of the peers finds a limit, so they guess: half as much again, or a third too little.
    ...withEachPool(guessing(45)),
    [`${P_MAP}, guessing 20`]: (site) => guessing(20)(pools[P_MAP], site),
  },
};
