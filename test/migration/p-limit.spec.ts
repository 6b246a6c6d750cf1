import pLimit, { limitFunction } from 'p-limit';
import { SkippedError, TaskQueue } from '../../src';
import { sleep } from '../support/mock-time';
import { addAll, items, migrationFrom, rename, settle, stateOf } from './side-by-side';

migrationFrom('p-limit', {
  'pLimit(n) and limit(work)': {
    theirs: (task) => addAll(task, pLimit(2)),
    ours(task) {
      const queue = new TaskQueue({ concurrency: 2 });
      return addAll(task, (work) => queue.add(work));
    },
  },
  'limit.map': {
    theirs: (task) => pLimit(2).map(items, task),
    ours(task) {
      const queue = new TaskQueue({ concurrency: 2 });
      return Promise.all(items.map((item) => queue.add(() => task(item))));
    },
  },
  limitFunction: {
    theirs: (task) => settle(items.map(limitFunction(task, { concurrency: 2 }))),
    ours(task) {
      const queue = new TaskQueue({ concurrency: 2 });
      const limited = (...args) => queue.add(() => task(...args));
      return settle(items.map(limited));
    },
  },
  'activeCount and pendingCount': {
    theirs(task) {
      const limit = pLimit(2);
      const counts = sleep(40).then(() => [limit.activeCount, limit.pendingCount]);
      return Promise.all([addAll(task, limit), counts]);
    },
    ours(task) {
      const queue = new TaskQueue({ concurrency: 2 });
      const counts = sleep(40, queue)
        .then(stateOf)
        .then(({ running, waiting }) => [running, waiting]);
      return Promise.all([addAll(task, (work) => queue.add(work)), counts]);
    },
  },
  'limit.concurrency = n': {
    theirs(task) {
      const limit = pLimit(1);
      setTimeout(() => (limit.concurrency = 3), 30);
      return addAll(task, limit);
    },
    ours(task) {
      const queue = new TaskQueue({ concurrency: 1 });
      setTimeout(() => queue.resize(3), 30);
      return addAll(task, (work) => queue.add(work));
    },
  },
  'clearQueue with rejectOnClear': {
    theirs(task) {
      const limit = pLimit({ concurrency: 2, rejectOnClear: true });
      setTimeout(limit.clearQueue, 40);
      return addAll(task, (work) => limit(work).catch(rename(DOMException, 'cleared')));
    },
    ours(task) {
      const queue = new TaskQueue({ concurrency: 2 });
      setTimeout(() => queue.clear(), 40);
      return addAll(task, (work) => queue.add(work).catch(rename(SkippedError, 'cleared')));
    },
  },
});
