import pMap, { pMapIterable, pMapKeyed, pMapSettled, pMapSkip, pMapStop } from 'p-map';
import { filter, from, map, takeWhile } from 'rxjs';
import { allValues, isRejected, pull, settleAll, toAsyncIterable, values } from '../../src';
import { now, sleep } from '../support/mock-time';
import { collect } from '../support/promises';
import {
  abortAt,
  all,
  items,
  last,
  messageOf,
  migrationFrom,
  samplesOf,
  shown,
} from './side-by-side';

const concurrency = 2;
const mapInOrder = async (...args) => (await samplesOf('p-map')).mapInOrder(...args);
const promisedItems = () => items.map((item) => sleep(10, item));
const withIndex = (task) => async (item, index) => `${index}${await task(item)}`;
const unless = (task, item, instead) => (each, context) =>
  task(each).then((value) => (each === item ? instead(context) : value));
const errorsOf = ({ errors }) => errors.map(messageOf);

async function loopOver(iterable) {
  const seen = [];
  try {
    for await (const value of iterable) seen.push(`${value}@${now()}`);
  } catch (error) {
    seen.push(error.message);
  }
  return seen;
}

migrationFrom('p-map', {
  pMap: {
    theirs: (task) => pMap(promisedItems(), withIndex(task), { concurrency }),
    ours: (task) => mapInOrder(promisedItems(), withIndex(task), concurrency),
  },
  'pMap, if the order of results does not matter': {
    theirs: (task) => pMap(items, task, { concurrency }),
    ours: (task) =>
      all(settleAll(task, { concurrency, ordered: false }), values()).then((found) => found.sort()),
  },
  'stopOnError: false': {
    theirs: (task) => pMap(items, task, { concurrency, stopOnError: false }).catch(errorsOf),
    ours: (task) => last(settleAll(task, { concurrency }), allValues()).catch(errorsOf),
  },
  pMapSettled: {
    theirs: async (task) => (await pMapSettled(items, task, { concurrency })).map(shown),
    ours: (task) => all(settleAll(task, { concurrency }), map(shown)),
  },
  pMapKeyed: {
    theirs: (task) => pMapKeyed(new Map(items.entries()), task, { concurrency }),
    async ours(task) {
      const entry = async ([key, item]) => [key, await task(item)];
      const entries$ = from(new Map(items.entries())).pipe(
        settleAll(entry, { concurrency, ordered: false }),
        values(),
      );
      return new Map(await collect(entries$));
    },
  },
  pMapIterable: {
    theirs: (task) => loopOver(pMapIterable(items, task, { concurrency, backpressure: 10 })),
    ours: (task) =>
      loopOver(
        toAsyncIterable(
          pull(items).pipe(settleAll(task, { concurrency, stopWhen: isRejected }), values()),
        ),
      ),
  },
  pMapSkip: {
    theirs: (task) =>
      pMap(
        items,
        unless(task, 'b', () => pMapSkip),
        { concurrency: 1 },
      ),
    ours: (task) =>
      all(
        settleAll(
          unless(task, 'b', () => null),
          { concurrency: 1 },
        ),
        values(),
        filter(Boolean),
      ),
  },
  pMapStop: {
    theirs: async (task) =>
      (
        await pMapSettled(
          items,
          unless(task, 'd', () => pMapStop),
          { concurrency },
        )
      ).map(shown),
    ours: (task) =>
      all(
        settleAll(
          unless(task, 'd', ({ stop }) => (stop(), null)),
          { concurrency },
        ),
        takeWhile(({ value }) => value !== null),
        map(shown),
      ),
  },
  signal: {
    theirs: (task) => pMap(items, task, { concurrency, signal: abortAt(50) }),
    ours: (task) =>
      all(settleAll(task, { concurrency, ordered: false, signal: abortAt(50) }), values()),
  },
});
