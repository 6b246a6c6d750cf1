// A contestant is given a size, sets itself up, and returns the function that is timed.
// That function must resolve to the number of items it handled correctly.
import { awaitedLoads, loads, millionLoads } from './loader.mjs';
import { mergeMapPool, promisePools, settleAllPool } from './pools.mjs';
import { taskList } from './task-list.mjs';

export const OURS = 'rxjs-bulk';
const CONCURRENCY = 16;
const PAGE_SIZE = 100;

const numbers = (size) => Array.from({ length: size }, (_, index) => index);
const instant = (item) => Promise.resolve(item);
const never = () => new Promise(() => undefined);
const same = (value) => value;
const load = async () => ({ ...(await import('rxjs')), ...(await import('rxjs-bulk')) });

function countRight(results) {
  let right = 0;
  for (let index = 0; index < results.length; index++) if (results[index].value === index) right++;
  return right;
}

function inPool(createPool, createTask, concurrency = CONCURRENCY) {
  return async (size) => {
    const [pool, task, items] = [await createPool(), await createTask(), numbers(size)];
    return async () => countRight(await pool(items, task, concurrency));
  };
}

function peers(contestant, names = Object.keys(promisePools)) {
  return Object.fromEntries(names.map((name) => [name, contestant(promisePools[name])]));
}

/** Fails one first attempt in ten. */
function flaky() {
  const failed = new Set();
  const busy = new Error('busy');
  return (item) => {
    if (item % 10 > 0 || failed.delete(item)) return instant(item);
    failed.add(item);
    return Promise.reject(busy);
  };
}

function withRetryAndTimeout(task) {
  const attempt = (item) =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error('timeout')), 5000);
      task(item)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  return (item) => attempt(item).catch(() => attempt(item));
}

const keyOf = (item) => item % 10_000;

function oneAtATimePerKey(task) {
  const tails = new Map();
  return (item) => {
    const run = () => task(item);
    const result = tails.get(keyOf(item))?.then(run, run) ?? run();
    tails.set(keyOf(item), result);
    return result;
  };
}

const pagesUpTo = (size) => (offset) =>
  instant({
    items: numbers(PAGE_SIZE).map((index) => offset + index),
    next: offset + PAGE_SIZE < size ? offset + PAGE_SIZE : undefined,
  });

const pageByPage = (createPool) => async (size) => {
  const [pool, fetchPage] = [await createPool(), pagesUpTo(size)];
  return async () => {
    const results = [];
    for (let next = 0; next !== undefined;) {
      const page = await fetchPage(next);
      results.push(...(await pool(page.items, instant, CONCURRENCY)));
      next = page.next;
    }
    return countRight(results);
  };
};

async function observableTask() {
  const { Observable } = await import('rxjs');
  return (item) =>
    new Observable((subscriber) => {
      instant(item).then((value) => {
        subscriber.next(value);
        subscriber.complete();
      });
    });
}

async function awaitedObservableTask() {
  const [{ lastValueFrom }, task] = [await import('rxjs'), await observableTask()];
  return (item) => lastValueFrom(task(item));
}

const httpTask = () => async (item) => (await fetch(`${process.env.BENCH_URL}/${item}`)).json();

async function* countTo(size) {
  for (let item = 0; item < size; item++) yield item;
}

const addAll = (createQueue) => async (size) => {
  const [queue, items] = [await createQueue(), numbers(size)];
  return async () => {
    let right = 0;
    for (const result of items.map((item) => queue.add(() => instant(item)))) {
      if ((await result) === right) right++;
    }
    return right;
  };
};

function queues(...names) {
  const options = { concurrency: CONCURRENCY };
  const peer = (name) => addAll(async () => new (await import(name)).default(options));
  return {
    [OURS]: addAll(async () => new (await load()).TaskQueue(options)),
    ...Object.fromEntries(names.map((name) => [name, peer(name)])),
  };
}

const summarized = (createSource) => async (size) => {
  const { lastValueFrom, pull, settleAll, summarize } = await load();
  const work = settleAll(instant, { concurrency: CONCURRENCY });
  return async () =>
    (await lastValueFrom(pull(createSource(size)).pipe(work, summarize()))).fulfilled;
};

export const workloads = {
  promises: {
    title: 'Promise tasks',
    size: 1_000_000,
    contestants: {
      [OURS]: inPool(settleAllPool, () => instant),
      ...peers((pool) => inPool(pool, () => instant)),
      mergeMap: inPool(
        () => mergeMapPool(same),
        () => instant,
      ),
    },
  },
  observables: {
    title: 'Observable tasks',
    size: 1_000_000,
    contestants: {
      [OURS]: inPool(settleAllPool, observableTask),
      ...peers((pool) => inPool(pool, awaitedObservableTask)),
      mergeMap: inPool(() => mergeMapPool(same), observableTask),
    },
  },
  synchronous: {
    title: 'Synchronous tasks',
    size: 1_000_000,
    contestants: {
      [OURS]: inPool(settleAllPool, () => same),
      ...peers((pool) => inPool(pool, () => same)),
      mergeMap: inPool(
        () => mergeMapPool((value) => [value]),
        () => same,
      ),
    },
  },
  retry: {
    title: 'Retry and timeout',
    size: 1_000_000,
    contestants: {
      [OURS]: inPool(
        () => settleAllPool({ retry: { retries: 1, delayMs: 0 }, timeoutMs: 5000 }),
        flaky,
      ),
      ...peers((pool) => inPool(pool, () => withRetryAndTimeout(flaky()))),
      mergeMap: inPool(
        () => mergeMapPool(same),
        () => withRetryAndTimeout(flaky()),
      ),
    },
  },
  keys: {
    title: '10,000 keys',
    size: 1_000_000,
    contestants: {
      [OURS]: inPool(
        () => settleAllPool({ key: keyOf }),
        () => instant,
      ),
      ...peers((pool) => inPool(pool, () => oneAtATimePerKey(instant))),
      mergeMap: inPool(
        () => mergeMapPool(same),
        () => oneAtATimePerKey(instant),
      ),
    },
  },
  pages: {
    title: 'Pages of 100',
    size: 1_000_000,
    contestants: {
      async [OURS](size) {
        const { lastValueFrom, of, pagedBatch, toArray } = await load();
        const work = pagedBatch(pagesUpTo(size), instant, { concurrency: CONCURRENCY });
        return async () => countRight(await lastValueFrom(of(0).pipe(work, toArray())));
      },
      ...peers(pageByPage),
      mergeMap: pageByPage(() => mergeMapPool(same)),
    },
  },
  http: {
    title: 'Real HTTP',
    size: 2_000,
    contestants: {
      [OURS]: inPool(settleAllPool, httpTask),
      ...peers((pool) => inPool(pool, httpTask)),
      mergeMap: inPool(() => mergeMapPool(same), httpTask),
    },
  },
  unlimited: {
    title: 'No concurrency limit',
    size: 1_000_000,
    contestants: {
      [OURS]: inPool(settleAllPool, () => instant, Infinity),
      ...peers((pool) => inPool(pool, () => instant, Infinity), ['worker loop', 'p-map']),
    },
  },
  queue: {
    title: '`TaskQueue.add`',
    size: 200_000,
    contestants: queues('p-queue', 'p-queue-10'),
  },
  list: taskList,
  loads,
  'awaited-loads': awaitedLoads,
  'million-loads': millionLoads,
  generator: {
    title: '`pull` of an async generator',
    size: 1_000_000,
    contestants: {
      [OURS]: summarized(countTo),
      async 'p-map'(size) {
        const { pMapIterable } = await import('p-map');
        return async () => {
          let right = 0;
          for await (const value of pMapIterable(countTo(size), instant, {
            concurrency: CONCURRENCY,
          })) {
            if (value === right) right++;
          }
          return right;
        };
      },
    },
  },
  memory: {
    title: '`pull` in a 64 MB heap',
    size: 10_000_000,
    nodeFlags: ['--max-old-space-size=64'],
    contestants: { [OURS]: summarized(countTo) },
  },
  unsubscribe: {
    title: 'Wait, then unsubscribe',
    size: 1_000_000,
    contestants: {
      async [OURS](size) {
        const { from, settleAll, tap } = await load();
        const items = numbers(size);
        return () => {
          let taken = 0;
          from(items)
            .pipe(
              tap(() => taken++),
              settleAll(never, { concurrency: CONCURRENCY }),
            )
            .subscribe()
            .unsubscribe();
          return taken;
        };
      },
    },
  },
  stop: {
    title: 'Wait, then stop gracefully',
    size: 1_000_000,
    contestants: {
      async [OURS](size) {
        const { from, lastValueFrom, settleAll, summarize } = await load();
        const items = numbers(size);
        const work = settleAll(instant, { concurrency: CONCURRENCY, stopWhen: () => true });
        return async () => (await lastValueFrom(from(items).pipe(work, summarize()))).total;
      },
    },
  },
  cancel: {
    title: 'Queue, then cancel one by one',
    size: 1_000_000,
    contestants: {
      async [OURS](size) {
        const { TaskQueue, firstValueFrom } = await load();
        const queue = new TaskQueue({ paused: true });
        const items = numbers(size);
        return async () => {
          const subscriptions = items.map(() => queue.run(never).subscribe());
          for (const subscription of subscriptions) subscription.unsubscribe();
          return size - (await firstValueFrom(queue.state$)).waiting;
        };
      },
    },
  },
};

/** The peers that are measured at a tenth of the size, because their time grows faster than it. */
export function isQuadratic(workload, contestant) {
  return contestant === 'mergeMap' && !['synchronous', 'pages', 'http'].includes(workload);
}
