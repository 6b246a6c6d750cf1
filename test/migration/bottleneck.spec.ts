import Bottleneck from 'bottleneck';
import { concat, concatMap, from, map, NEVER, take, timer } from 'rxjs';
import {
  batched,
  QueueFullError,
  settleAll,
  SkippedError,
  TaskQueue,
  TaskTimeoutError,
} from '../../src';
import { now, sleep } from '../support/mock-time';
import { collect } from '../support/promises';
import { addAll, all, items, migrationFrom, rename, settle, shown } from './side-by-side';

const none = (_item) => ({});
const schedule = (limiter, task, options = none) =>
  addAll(task, (work, item) =>
    limiter.schedule(options(item), work).catch(rename(Bottleneck.BottleneckError, 'refused')),
  );
const add = (queue, task, options = none, Refusal = SkippedError) =>
  addAll(task, (work, item) => queue.add(work, options(item)).catch(rename(Refusal, 'refused')));

const refilled = (amount) => ({
  reservoir: amount,
  reservoirRefreshAmount: amount,
  reservoirRefreshInterval: 250,
});
const rank = (item) => items.indexOf(item) % 3;
const parity = (item) => String(items.indexOf(item) % 2);
const trickle$ = from(items).pipe(
  concatMap((item) => timer(item === 'e' ? 200 : 10).pipe(map(() => item))),
);

migrationFrom('Bottleneck', {
  'schedule and maxConcurrent': {
    theirs: (task) => schedule(new Bottleneck({ maxConcurrent: 2 }), task),
    ours: (task) => add(new TaskQueue({ concurrency: 2 }), task),
  },
  minTime: {
    theirs: (task) => schedule(new Bottleneck({ minTime: 40 }), task),
    ours: (task) => add(new TaskQueue({ rateLimit: { limit: 1, intervalMs: 40 } }), task),
  },
  'A reservoir that is refreshed': {
    theirs: (task) => schedule(new Bottleneck(refilled(2)), task),
    ours: (task) => add(new TaskQueue({ rateLimit: { limit: 2, intervalMs: 250 } }), task),
  },
  'weight, against a reservoir': {
    theirs: (task) =>
      schedule(new Bottleneck(refilled(3)), task, (item) => ({ weight: rank(item) + 1 })),
    ours: (task) =>
      add(new TaskQueue({ rateLimit: { limit: 3, intervalMs: 250 } }), task, (item) => ({
        cost: rank(item) + 1,
      })),
  },
  priority: {
    theirs: (task) =>
      schedule(new Bottleneck({ maxConcurrent: 1 }), task, (item) => ({
        priority: 5 - rank(item),
      })),
    ours: (task) =>
      add(new TaskQueue({ concurrency: 1 }), task, (item) => ({ priority: rank(item) })),
  },
  expiration: {
    theirs: (task) =>
      schedule(new Bottleneck({ maxConcurrent: 1 }), task, () => ({ expiration: 40 })),
    ours: (task) =>
      add(new TaskQueue({ concurrency: 1 }), task, () => ({ timeoutMs: 40 }), TaskTimeoutError),
  },
  'highWater with OVERFLOW': {
    theirs: (task) =>
      schedule(
        new Bottleneck({ maxConcurrent: 1, highWater: 2, strategy: Bottleneck.strategy.OVERFLOW }),
        task,
      ),
    ours: (task) =>
      add(new TaskQueue({ concurrency: 1, maxQueued: 2 }), task, none, QueueFullError),
  },
  'Retries from the failed event': {
    theirs(task) {
      const limiter = new Bottleneck();
      limiter.on('failed', (_, { retryCount }) => (retryCount < 2 ? 100 : undefined));
      return schedule(limiter, task);
    },
    ours: (task) =>
      add(new TaskQueue({ retry: { retries: 2, delayMs: 100, factor: 1, jitter: false } }), task),
  },
  'updateSettings({ maxConcurrent })': {
    theirs(task) {
      const limiter = new Bottleneck({ maxConcurrent: 1 });
      setTimeout(() => limiter.updateSettings({ maxConcurrent: 3 }), 30);
      return schedule(limiter, task);
    },
    ours(task) {
      const queue = new TaskQueue({ concurrency: 1 });
      setTimeout(() => queue.resize(3), 30);
      return add(queue, task);
    },
  },
  stop: {
    theirs(task) {
      const limiter = new Bottleneck({ maxConcurrent: 2 });
      const stopped = sleep(40)
        .then(() => limiter.stop())
        .then(now);
      return Promise.all([schedule(limiter, task), stopped]);
    },
    ours(task) {
      const queue = new TaskQueue({ concurrency: 2 });
      const stopped = sleep(40)
        .then(() => (queue.clear(), queue.whenIdle()))
        .then(now);
      return Promise.all([add(queue, task), stopped]);
    },
  },
  Group: {
    theirs(task) {
      const group = new Bottleneck.Group({ maxConcurrent: 2, minTime: 40 });
      return addAll(task, (work, item) => group.key(parity(item)).schedule(work));
    },
    ours(task) {
      const perKey = { concurrency: 2, rateLimit: { limit: 1, intervalMs: 40 } };
      return add(new TaskQueue({ perKey }), task, (item) => ({ key: parity(item) }));
    },
  },
  chain: {
    theirs: (task) =>
      schedule(new Bottleneck({ maxConcurrent: 2 }).chain(new Bottleneck({ minTime: 30 })), task),
    ours(task) {
      const queue = new TaskQueue({ rateLimit: { limit: 1, intervalMs: 30 } });
      return all(settleAll(task, { concurrency: 2, queue }), map(shown));
    },
  },
  Batcher: {
    async theirs(task) {
      const calls = [];
      const batcher = new Bottleneck.Batcher({ maxSize: 3, maxTime: 50 });
      batcher.on('batch', (batch) => void calls.push(settle(batch.map(task))));
      await Promise.all(await collect(trickle$.pipe(map((item) => batcher.add(item)))));
      return Promise.all(calls);
    },
    ours(task) {
      const send = (batch) => settle(batch.map(task));
      // Left open, as a Batcher is: a source that completes sends its last batch at once.
      const open$ = concat(trickle$, NEVER);
      return collect(
        open$.pipe(batched(send, 3, { maxWaitMs: 50, concurrency: Infinity }), map(shown), take(3)),
      );
    },
  },
});
