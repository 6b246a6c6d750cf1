import {
  bufferCount,
  catchError,
  concatMap,
  defer,
  EMPTY,
  expand,
  forkJoin,
  groupBy,
  map,
  mergeAll,
  mergeMap,
  of,
  retry,
  switchMap,
  timeout,
  timer,
} from 'rxjs';
import {
  batched,
  chunkedParallel,
  delayedSequence,
  paginate,
  sequential,
  settleAll,
  values,
} from '../../src';
import { collect } from '../support/promises';
import { all, items, migrationFrom, shown } from './side-by-side';

const orMessage = catchError((error) => of(error.name === 'TimeoutError' ? 'late' : error.message));
const caught = (task) => (item) => defer(() => task(item)).pipe(orMessage);
const parity = (item) => items.indexOf(item) % 2;
const pageOf = (task) => async (index) => ({
  items: [await task(items[index])],
  next: index < 4 ? index + 1 : null,
});

migrationFrom('RxJS by hand', {
  'mergeMap(task, n)': {
    theirs: (task) => all(mergeMap((item) => task(item), 2)),
    ours: (task) => all(settleAll(task, { concurrency: 2, ordered: false }), values()),
  },
  'mergeMap with catchError inside': {
    theirs: (task) => all(mergeMap(caught(task), 2)),
    ours: (task) => all(settleAll(task, { concurrency: 2, ordered: false }), map(shown)),
  },
  'concatMap(task)': {
    theirs: (task) => all(concatMap((item) => task(item))),
    ours: (task) => all(sequential(task), values()),
  },
  'forkJoin with catchError inside': {
    theirs: (task) => collect(forkJoin(items.map(caught(task))).pipe(mergeAll())),
    ours: (task) => all(settleAll(task), map(shown)),
  },
  'concatMap with a timer between tasks': {
    theirs: (task) =>
      all(
        concatMap((item, index) =>
          (index ? timer(30) : of(0)).pipe(switchMap(() => caught(task)(item))),
        ),
      ),
    ours: (task) => all(delayedSequence(task, 30), map(shown)),
  },
  'bufferCount, then concatMap of a forkJoin': {
    theirs: (task) =>
      all(
        bufferCount(2),
        concatMap((chunk) => forkJoin(chunk.map(caught(task)))),
        mergeAll(),
      ),
    ours: (task) => all(chunkedParallel(task, 2), map(shown)),
  },
  'bufferCount, then concatMap of one call': {
    theirs: (task) =>
      all(
        bufferCount(2),
        concatMap((batch) => Promise.all(batch.map(task))),
      ),
    ours: (task) =>
      all(
        batched((batch) => Promise.all(batch.map(task)), 2),
        values(),
      ),
  },
  'groupBy, with concatMap in each group': {
    theirs: (task) =>
      all(
        groupBy(parity),
        mergeMap((group) => group.pipe(concatMap(caught(task)))),
      ),
    ours: (task) => all(settleAll(task, { key: parity, ordered: false }), map(shown)),
  },
  'expand over pages': {
    theirs: (task) =>
      collect(
        defer(() => pageOf(task)(0)).pipe(
          expand(({ next }) => (next === null ? EMPTY : pageOf(task)(next))),
          concatMap((page) => page.items),
        ),
      ),
    ours: (task) => collect(paginate(pageOf(task), 0)).catch(({ cause }) => Promise.reject(cause)),
  },
  'timeout and retry inside the task': {
    theirs: (task) =>
      all(
        concatMap((item) =>
          defer(() => task(item)).pipe(timeout(60), retry({ count: 1, delay: 30 }), orMessage),
        ),
      ),
    ours: (task) =>
      all(
        sequential(task, { timeoutMs: 60, retry: { retries: 1, delayMs: 30, jitter: false } }),
        map((outcome) => (outcome.reason?.name === 'TaskTimeoutError' ? 'late' : shown(outcome))),
      ),
  },
});
