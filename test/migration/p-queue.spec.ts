import PQueue, { TimeoutError } from 'p-queue';
import { BehaviorSubject, filter, firstValueFrom } from 'rxjs';
import { SkippedError, TaskQueue, TaskTimeoutError } from '../../src';
import { now, sleep } from '../support/mock-time';
import { abortAt, addAll, items, migrationFrom, rename, stateOf } from './side-by-side';

const into = (queue, task, options = (_item) => ({})) =>
  addAll(task, (work, item) => queue.add(work, options(item)));
const byLetter = (item) => ({ priority: items.indexOf(item) % 3 });

/** A row whose two sides differ only in the options of the queue and in what is then done to it. */
const row = (theirs, ours) => ({
  theirs: (task) => play(new PQueue(theirs[0]), task, theirs[1]),
  ours: (task) => play(new TaskQueue(ours[0]), task, ours[1]),
});
const play = (queue, task, act) => Promise.all([into(queue, task), act?.(queue)]);
const two = { concurrency: 2 };

migrationFrom('p-queue', {
  'add with priority': {
    theirs: (task) => into(new PQueue({ concurrency: 1 }), task, byLetter),
    ours: (task) => into(new TaskQueue({ concurrency: 1 }), task, byLetter),
  },
  setPriority: {
    theirs(task) {
      const queue = new PQueue({ concurrency: 1 });
      setTimeout(() => queue.setPriority('d', 1), 30);
      return into(queue, task, (id) => ({ id }));
    },
    ours(task) {
      const priority = new BehaviorSubject(0);
      setTimeout(() => priority.next(1), 30);
      return into(new TaskQueue({ concurrency: 1 }), task, (id) =>
        id === 'd' ? { priority } : {},
      );
    },
  },
  concurrency: row(
    [{ concurrency: 1 }, (queue) => sleep(30).then(() => void (queue.concurrency = 3))],
    [{ concurrency: 1 }, (queue) => sleep(30).then(() => queue.resize(3))],
  ),
  'intervalCap and interval, with strict': row(
    [{ concurrency: 1, intervalCap: 2, interval: 200, strict: true }],
    [{ concurrency: 1, rateLimit: { limit: 2, intervalMs: 200 } }],
  ),
  'isRateLimited and onRateLimit': row(
    [
      { intervalCap: 3, interval: 200, strict: true },
      (queue) => queue.onRateLimit().then(() => queue.isRateLimited),
    ],
    [
      { rateLimit: { limit: 3, intervalMs: 200 } },
      (queue) =>
        firstValueFrom(queue.blocked$.pipe(filter(Boolean))).then(({ by }) => by === 'rate'),
    ],
  ),
  timeout: {
    theirs(task) {
      const queue = new PQueue({ concurrency: 1, timeout: 40 });
      return addAll(task, (work) => queue.add(work).catch(rename(TimeoutError, 'late')));
    },
    ours(task) {
      const queue = new TaskQueue({ concurrency: 1, timeoutMs: 40 });
      return addAll(task, (work) => queue.add(work).catch(rename(TaskTimeoutError, 'late')));
    },
  },
  signal: {
    theirs(task) {
      const signal = abortAt(40);
      return into(new PQueue(two), task, () => ({ signal }));
    },
    ours(task) {
      const signal = abortAt(40);
      return into(new TaskQueue(two), task, () => ({ signal }));
    },
  },
  'autoStart, pause and start': row(
    [
      { ...two, autoStart: false },
      (queue) => {
        for (const ms of [10, 200]) setTimeout(() => queue.start(), ms);
        setTimeout(() => queue.pause(), 20);
      },
    ],
    [
      { ...two, paused: true },
      (queue) => {
        for (const ms of [10, 200]) setTimeout(() => queue.resume(), ms);
        setTimeout(() => queue.pause(), 20);
      },
    ],
  ),
  clear: {
    theirs(task) {
      const queue = new PQueue(two);
      setTimeout(() => queue.clear(), 40);
      return addAll(task, (work) => Promise.race([queue.add(work), sleep(100, 'never settles')]));
    },
    async ours(task) {
      const queue = new TaskQueue(two);
      setTimeout(() => queue.clear(), 40);
      const skipped = (error) =>
        error instanceof SkippedError ? sleep(60, 'never settles') : Promise.reject(error);
      return addAll(task, (work) => queue.add(work).catch(skipped));
    },
  },
  onIdle: row(
    [two, (queue) => queue.onIdle().then(now)],
    [two, (queue) => queue.whenIdle().then(now)],
  ),
  'size and pending': row(
    [two, (queue) => sleep(40).then(() => [queue.size, queue.pending])],
    [
      two,
      (queue) =>
        sleep(40, queue)
          .then(stateOf)
          .then(({ waiting, running }) => [waiting, running]),
    ],
  ),
  'onSizeLessThan(n)': row(
    [two, (queue) => queue.onSizeLessThan(2).then(now)],
    [
      two,
      (queue) => firstValueFrom(queue.state$.pipe(filter(({ waiting }) => waiting < 2))).then(now),
    ],
  ),
  'completed and error events': {
    async theirs(task) {
      const heard = [];
      const queue = new PQueue(two)
        .on('completed', () => heard.push(`fulfilled@${now()}`))
        .on('error', () => heard.push(`rejected@${now()}`));
      return into(queue, task).then(() => heard);
    },
    async ours(task) {
      const heard = [];
      const queue = new TaskQueue(two);
      queue.events$
        .pipe(filter(({ type }) => type === 'fulfilled' || type === 'rejected'))
        .subscribe(({ type }) => heard.push(`${type}@${now()}`));
      return into(queue, task).then(() => heard);
    },
  },
});
