import DataLoader from 'dataloader';
import { firstValueFrom, map } from 'rxjs';
import { batchLoader, settleAll } from '../../src';
import { sleep } from '../support/mock-time';
import { all, items, migrationFrom, samplesOf, settle, shown } from './side-by-side';

/** A batch function whose entries tell which items shared its call. */
const inBatches = (task) => (batch) =>
  Promise.all(
    batch.map((item) =>
      task(item).then(
        (value) => `${value} of ${batch}`,
        (error) => error,
      ),
    ),
  );

function theirLoad(batchTask, options) {
  const loader = new DataLoader(batchTask, { cache: false, ...options });
  return (item) => loader.load(item);
}

function ourLoad(batchTask, size, options?) {
  const load = batchLoader(batchTask, size, { concurrency: Infinity, ...options });
  return (item) => firstValueFrom(load(item));
}

/** Gives the users that were found, last first. */
const findUsers = (task) => async (batch) => {
  const users = await Promise.all(
    batch.map((id) =>
      task(id).then(
        (name) => ({ id, name }),
        () => [],
      ),
    ),
  );
  return users.flat().reverse();
};

const every20Ms = (load) => settle(items.map((item, index) => sleep(index * 20, item).then(load)));

/** Loads `a` and `b`, and later everything, having forgotten `b` and been told `d`. */
async function inTwoRounds(load, forget, tell) {
  const first = await settle([load('a'), load('b')]);
  forget('b');
  tell('d', 'known');
  return [first, await settle(items.map(load))];
}

migrationFrom('DataLoader', {
  'new DataLoader(task), and maxBatchSize': {
    theirs: (task) => settle(items.map(theirLoad(inBatches(task), { maxBatchSize: 2 }))),
    ours: (task) => settle(items.map(ourLoad(inBatches(task), 2))),
  },
  load: {
    theirs: (task) => every20Ms(theirLoad(inBatches(task), {})),
    ours: (task) => every20Ms(ourLoad(inBatches(task), 100)),
  },
  loadMany: {
    async theirs(task) {
      const results = await new DataLoader(inBatches(task)).loadMany(items);
      return results.map((result) => result.message ?? result);
    },
    ours: (task) => all(settleAll(batchLoader(inBatches(task), 100)), map(shown)),
  },
  'Sorting the results to match the keys': {
    theirs(task) {
      async function sorted(batch) {
        const users = await findUsers(task)(batch);
        const missing = (id) => new Error(`The batch's result has no entry for "${id}"`);
        return batch.map((id) => users.find((user) => user.id === id) ?? missing(id));
      }
      return settle(items.map(theirLoad(sorted, {})));
    },
    ours: (task) => settle(items.map(ourLoad(findUsers(task), 100, { itemOf: ({ id }) => id }))),
  },
  'batchScheduleFn with a timer': {
    theirs: (task) =>
      every20Ms(theirLoad(inBatches(task), { batchScheduleFn: (send) => setTimeout(send, 50) })),
    ours: (task) => every20Ms(ourLoad(inBatches(task), 100, { maxWaitMs: 50 })),
  },
  'batch: false': {
    theirs: (task) => settle(items.map(theirLoad(inBatches(task), { batch: false }))),
    ours: (task) => settle(items.map(ourLoad(inBatches(task), 1))),
  },
  'The cache, prime and clear': {
    theirs(task) {
      const loader = new DataLoader(inBatches(task));
      return inTwoRounds(
        (item) => loader.load(item),
        (item) => loader.clear(item),
        (item, value) => loader.prime(item, value),
      );
    },
    async ours(task) {
      const { withCache } = await samplesOf('DataLoader');
      const cache = new Map();
      const load = withCache(batchLoader(inBatches(task), 100), cache);
      return inTwoRounds(
        (item) => firstValueFrom(load(item)),
        (item) => cache.delete(item),
        (item, value) => cache.set(item, value),
      );
    },
  },
});
