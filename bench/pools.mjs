// Each pool does the same job: a settled result for each item, in input order.
// They load their library on demand, so that a process holds only the one it measures.

const settle = async (task, item) => {
  try {
    return { status: 'fulfilled', value: await task(item) };
  } catch (reason) {
    return { status: 'rejected', reason };
  }
};

export async function settleAllPool(options) {
  const { from, lastValueFrom, toArray } = await import('rxjs');
  const { settleAll } = await import('rxjs-bulk');
  return (items, task, concurrency) =>
    lastValueFrom(from(items).pipe(settleAll(task, { concurrency, ...options }), toArray()));
}

export async function mergeMapPool(toObservable) {
  const { catchError, defer, from, lastValueFrom, map, mergeMap, of, reduce } =
    await import('rxjs');
  return (items, task, concurrency) =>
    lastValueFrom(
      from(items).pipe(
        mergeMap(
          (item, index) =>
            defer(() => toObservable(task(item))).pipe(
              map((value) => [index, { status: 'fulfilled', value }]),
              catchError((reason) => of([index, { status: 'rejected', reason }])),
            ),
          concurrency,
        ),
        reduce((results, [index, result]) => {
          results[index] = result;
          return results;
        }, []),
      ),
    );
}

export const promisePools = {
  async 'worker loop'() {
    return async (items, task, concurrency) => {
      const results = new Array(items.length);
      let next = 0;
      const work = async () => {
        while (next < items.length) {
          const index = next++;
          try {
            results[index] = { status: 'fulfilled', value: await task(items[index]) };
          } catch (reason) {
            results[index] = { status: 'rejected', reason };
          }
        }
      };
      await Promise.all(Array.from({ length: Math.min(concurrency, items.length) }, work));
      return results;
    };
  },

  async 'p-map'() {
    const { pMapSettled } = await import('p-map');
    return (items, task, concurrency) => pMapSettled(items, task, { concurrency });
  },

  async 'es6-promise-pool'() {
    const { default: PromisePool } = await import('es6-promise-pool');
    return async (items, task, concurrency) => {
      const results = new Array(items.length);
      let next = 0;
      const produce = () => {
        if (next === items.length) return null;
        const index = next++;
        return settle(task, items[index]).then((result) => (results[index] = result));
      };
      await new PromisePool(produce, concurrency).start();
      return results;
    };
  },

  async Bluebird() {
    const { default: Bluebird } = await import('bluebird');
    return (items, task, concurrency) =>
      Bluebird.map(items, (item) => settle(task, item), { concurrency });
  },

  async '@supercharge/promise-pool'() {
    const { PromisePool } = await import('@supercharge/promise-pool');
    return async (items, task, concurrency) => {
      const pool = PromisePool.for(items).withConcurrency(concurrency).useCorrespondingResults();
      return (await pool.process((item) => settle(task, item))).results;
    };
  },

  async 'p-limit'() {
    const { default: pLimit } = await import('p-limit');
    return (items, task, concurrency) => {
      const limit = pLimit(concurrency);
      return Promise.allSettled(items.map((item) => limit(task, item)));
    };
  },

  async 'p-queue'() {
    const { default: PQueue } = await import('p-queue');
    return (items, task, concurrency) => {
      const queue = new PQueue({ concurrency });
      return Promise.allSettled(items.map((item) => queue.add(() => task(item))));
    };
  },
};
