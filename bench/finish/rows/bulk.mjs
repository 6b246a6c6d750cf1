import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';
import { from } from 'rxjs';
import { batchedEach, TaskQueue } from 'rxjs-bulk';
import { fulfilled, OURS, request, RETRY } from '../client.mjs';
import { P_QUEUE, withEachPool, withPRetry } from '../peers.mjs';
import { numbers, slots, sum } from '../server.mjs';

const RECORDS = 5_000;
const BATCH_SIZE = 100;
const AT_ONCE = 4;
const CALL_MS = 20;
const MEMBER_MS = 2;
/** A failed member is no sign of overload, so everyone resends it soon. */
const SOON = { ...RETRY, delayMs: 25 };

/** One try in twenty fails, and the same ones for every contestant. */
const fails = (id, tries) =>
  createHash('sha256').update(`${id} ${tries}`).digest().readUInt32BE() % 20 === 0;

function triesNeeded(id) {
  let tries = 1;
  while (fails(id, tries)) tries++;
  return tries;
}

const send = (url, ids, signal) =>
  request(url, { method: 'POST', body: JSON.stringify(ids), signal });

function saveAll(url, options) {
  const save = async (ids, { signal }) =>
    (await send(url, ids, signal)).map(({ answer, error }) => answer ?? new Error(error));
  return fulfilled(
    from(numbers(RECORDS)).pipe(batchedEach(save, BATCH_SIZE, { retry: SOON, ...options })),
  );
}

/** For the peers, a task for each batch. Called again, it sends only the members that failed. */
function batchTasks(url, answers) {
  return numbers(RECORDS / BATCH_SIZE).map((batch) => {
    let unsaved = numbers(BATCH_SIZE).map((n) => batch * BATCH_SIZE + n);
    return async () => {
      const results = await send(url, unsaved);
      answers.push(...results.map(({ answer }) => answer));
      unsaved = unsaved.filter((_, index) => results[index].error);
      if (unsaved.length > 0) throw new Error(`${unsaved.length} members failed`);
    };
  });
}

const members = sum(numbers(RECORDS).map(triesNeeded));

export default {
  title: 'A bulk endpoint that fails 5% of members',
  items: RECORDS,
  // As if every call were full, those with resent members too.
  idealMs: (Math.ceil(members / BATCH_SIZE) * CALL_MS + members * MEMBER_MS) / AT_ONCE,

  async serve(site) {
    const inSlot = slots(AT_ONCE);
    const tries = numbers(RECORDS).fill(0);
    const saveOne = (id) =>
      fails(id, ++tries[id]) ? { error: 'Write conflict' } : { answer: site.answer(id) };
    const save = async (ids) => {
      if (ids.length > BATCH_SIZE) return { status: 413 };
      await sleep(CALL_MS + ids.length * MEMBER_MS);
      return { body: ids.map(saveOne) };
    };
    return { url: await site.listen((ids) => inSlot(() => save(ids))) };
  },

  contestants: {
    // A batch that waits to retry keeps its operator's slot, but not its queue's.
    [OURS]: ({ url }) =>
      saveAll(url, { concurrency: Infinity, queue: new TaskQueue({ concurrency: AT_ONCE }) }),

    [`${OURS}, concurrency 4 and no queue`]: ({ url }) => saveAll(url, { concurrency: AT_ONCE }),

    ...withEachPool(async (pool, { url }) => {
      const answers = [];
      await pool(batchTasks(url, answers), (task) => task(), AT_ONCE, SOON);
      return answers;
    }),

    // Retrying around the queue frees the slot during a wait, and the priority keeps a batch's turn.
    [P_QUEUE]: async ({ url }) => {
      const answers = [];
      const queue = new PQueue({ concurrency: AT_ONCE });
      const save = (task) => withPRetry((priority) => queue.add(task, { priority }), SOON);
      await Promise.all(batchTasks(url, answers).map(save));
      return answers;
    },
  },
};
