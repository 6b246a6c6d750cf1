// Every way to have the package call a task. To cover another, add it to `ways`.
// The package is passed in as `bulk`, so that the specs can read these lists before it is built.
import { filter, firstValueFrom, from, lastValueFrom, NEVER, of, toArray } from 'rxjs';

/** How a task hands its signal to `fetch`. */
export const spellings = {
  '{ signal }': (url, { signal }) => fetch(url, { signal }),
  '{ ...context }': (url, context) => fetch(url, { ...context }),
  'the context itself': (url, context) => fetch(url, context),
};

const collect = (source$) => lastValueFrom(source$.pipe(toArray()));
const resultOf = ({ value, reason }) => value ?? reason;
const resultsOf = async (outcomes$) => (await collect(outcomes$)).map(resultOf);
const forBatch = (get) => (batch, context) => Promise.all(batch.map((url) => get(url, context)));
const onePerPage = (urls, get) => async (page, context) => ({
  items: [await get(urls[page], context)],
  next: page + 1 < urls.length && page + 1,
});

/** Each calls `get(url, context)` for every URL, with no retry, and resolves to the results. */
export const ways = {
  settleAll: (bulk, urls, get) =>
    resultsOf(from(urls).pipe(bulk.settleAll(get, { concurrency: 2 }))),

  'settleAll on a queue': (bulk, urls, get) =>
    resultsOf(from(urls).pipe(bulk.settleAll(get, { queue: new bulk.TaskQueue() }))),

  inLanes: (bulk, urls, get) => resultsOf(from(urls).pipe(bulk.inLanes(get, 2))),

  batchedEach: (bulk, urls, get) => resultsOf(from(urls).pipe(bulk.batchedEach(forBatch(get), 2))),

  batchLoader(bulk, urls, get) {
    const load = bulk.batchLoader(forBatch(get), 2);
    return Promise.all(urls.map((url) => firstValueFrom(load(url))));
  },

  pagedBatch: (bulk, urls, get) =>
    resultsOf(of(0).pipe(bulk.pagedBatch(() => ({ items: urls }), get, { concurrency: 2 }))),

  paginate: (bulk, urls, get) => collect(bulk.paginate(onePerPage(urls, get), 0)),

  unfold: (bulk, urls, get) =>
    collect(
      bulk.unfold('', (_, context) => urls[context.index] && get(urls[context.index], context)),
    ),

  'TaskQueue.add'(bulk, urls, get) {
    const queue = new bulk.TaskQueue({ concurrency: 2 });
    return Promise.all(urls.map((url) => queue.add((context) => get(url, context))));
  },

  'TaskQueue.run'(bulk, urls, get) {
    const queue = new bulk.TaskQueue({ concurrency: 2 });
    return Promise.all(urls.map((url) => lastValueFrom(queue.run((context) => get(url, context)))));
  },

  async TaskList(bulk, urls, get) {
    const list = new bulk.TaskList(get);
    list.add(urls);
    const hasEnded = ({ status }) => status === 'fulfilled' || status === 'rejected';
    const { rows } = await firstValueFrom(
      list.state$.pipe(filter(({ rows }) => rows.every(hasEnded))),
    );
    return rows.map(resultOf);
  },
};

/** Prints the bodies that one way in fetches, or why it did not. */
export function fetchAll(bulk, way, spelling, urls) {
  const get = async (url, context) => (await spellings[spelling](url, context)).text();
  ways[way](bulk, urls, get).then(
    (bodies) => console.log(bodies.join()),
    (error) => console.log(String(error)),
  );
}

/** Prints how a cancelled request ends. `fetch` does not complain of a signal that is missing. */
export function cancelOne(bulk, spelling, url) {
  function task(_, context) {
    spellings[spelling](url, context).then(
      () => console.log('answered'),
      (error) => console.log(error.name),
    );
    return NEVER;
  }
  of(0).pipe(bulk.settleAll(task)).subscribe().unsubscribe();
}
