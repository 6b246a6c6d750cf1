// Workloads in the form of those in workloads.mjs. All the loads are made in one tick.
const BATCH_SIZE = 100;

const getUsers = async (ids) => ids.map((id) => ({ id }));

/** Times `size` loads, each of which calls `load(id, take)` and waits for `take` to be called. */
function timeLoads(size, load) {
  return () =>
    new Promise((resolve) => {
      let answered = 0;
      let right = 0;
      for (let id = 0; id < size; id++) {
        load(id, (user) => {
          if (user.id === id) right++;
          if (++answered === size) resolve(right);
        });
      }
    });
}

async function dataLoader(size) {
  const { default: DataLoader } = await import('dataloader');
  const loader = new DataLoader(getUsers, { cache: false, maxBatchSize: BATCH_SIZE });
  return timeLoads(size, (id, take) => loader.load(id).then(take));
}

export const loads = {
  title: '`batchLoader`',
  size: 100_000,
  contestants: {
    async 'rxjs-bulk'(size) {
      const { batchLoader } = await import('rxjs-bulk');
      const loadUser = batchLoader(getUsers, BATCH_SIZE);
      return timeLoads(size, (id, take) => loadUser(id).subscribe(take));
    },
    dataloader: dataLoader,
  },
};

export const awaitedLoads = {
  title: '`batchLoader` with `itemOf`, through `firstValueFrom`',
  size: 100_000,
  contestants: {
    async 'rxjs-bulk'(size) {
      const { firstValueFrom } = await import('rxjs');
      const { batchLoader } = await import('rxjs-bulk');
      const loadUser = batchLoader(getUsers, BATCH_SIZE, { itemOf: (user) => user.id });
      return timeLoads(size, (id, take) => firstValueFrom(loadUser(id)).then(take));
    },
    dataloader: dataLoader,
  },
};

export const millionLoads = { ...loads, title: '`batchLoader`, a million', size: 1_000_000 };
