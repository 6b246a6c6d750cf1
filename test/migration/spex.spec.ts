import { from, lastValueFrom, map, of, skip, take, tap, timeInterval } from 'rxjs';
import * as spex from 'spex';
import {
  allValues,
  invoke,
  isFulfilled,
  pagedBatch,
  sequential,
  settleAll,
  summarize,
  unfold,
  values,
} from '../../src';
import { now, sleep } from '../support/mock-time';
import { collect } from '../support/promises';
import { all, items, last, messageOf, migrationFrom, samplesOf } from './side-by-side';

const jobs = (task, some = items) => some.map((item) => () => task(item));
const mixed = (task) => [1, Promise.resolve(2), () => () => 3, ...jobs(task)];
const batchOf = (list, options?) =>
  lastValueFrom(from(list).pipe(settleAll(invoke, options), allValues()));
const theirErrors = (error) => error.getErrors().flat(Infinity).map(messageOf);
const ourErrors = ({ errors }) => errors.map(messageOf);
const plain = (array) => [...array];

const PAGES = [['a'], ['b', 'c', 'd'], ['e']];
const theirPages = (task, log) => (index, previous) => {
  log.push(previous && plain(previous));
  return PAGES[index] && jobs(task, PAGES[index]);
};
const ourPages =
  (task, log) =>
  (index, { previous }) => {
    log.push(index > 0 ? previous.map(({ value }) => value) : undefined);
    return PAGES[index] && { items: jobs(task, PAGES[index]), next: index + 1 };
  };
async function page(fetchPage, { dest = () => undefined, maxPages } = {}) {
  const { stopAfterFailure } = await samplesOf('spex');
  const onPage = (report) => (stopAfterFailure(report), dest(report));
  return collect(of(0).pipe(pagedBatch(fetchPage, invoke, { onPage, maxPages })));
}

/** Runs `body(log)`, and gives the log with how it ended. */
const logged = (body) => async (task) => {
  const log = [];
  await body(task, log).catch((error) => log.push(`failed: ${(error.cause ?? error).message}`));
  return log;
};

const step = (task, index) => items[index] && task(items[index]);
const sequence = (task) => unfold(undefined, (_, { index }) => step(task, index));

migrationFrom('spex', {
  batch: {
    theirs: (task) => spex.batch(mixed(task)).then(plain, theirErrors),
    ours: (task) => batchOf(mixed(task)).catch(ourErrors),
  },
  "batch's cb": {
    theirs: logged((task, log) =>
      spex.batch(jobs(task), { cb: (index, isOk) => void log.push([index, isOk]) }).catch(() => 0),
    ),
    ours: logged((task, log) =>
      all(
        settleAll(task, {
          onSettled: (outcome) => log.push([outcome.index, isFulfilled(outcome)]),
        }),
      ),
    ),
  },
  'getErrors of nested batches': {
    theirs: (task) =>
      spex
        .batch([() => spex.batch(jobs(task)).then(plain), () => task('e')])
        .then(plain, theirErrors),
    ours: (task) => batchOf([() => batchOf(jobs(task)), () => task('e')]).catch(ourErrors),
  },
  page: {
    theirs: logged((task, log) => spex.page(theirPages(task, log))),
    ours: logged((task, log) => page(ourPages(task, log))),
  },
  "page's dest": {
    theirs: logged((task, log) =>
      spex.page(theirPages(task, []), {
        dest: (index, data) => sleep(100, log.push([index, plain(data)])),
      }),
    ),
    ours: logged((task, log) =>
      page(ourPages(task, []), {
        dest: ({ page, outcomes }) =>
          sleep(100, log.push([page, outcomes.map(({ value }) => value)])),
      }),
    ),
  },
  "page's limit": {
    theirs: logged((task, log) => spex.page(theirPages(task, log), { limit: 2 })),
    ours: logged((task, log) => page(ourPages(task, log), { maxPages: 2 })),
  },
  sequence: {
    theirs: (task) => spex.sequence((index) => step(task, index), { track: true }).then(plain),
    ours: (task) => collect(sequence(task)),
  },
  "sequence's dest": {
    theirs: logged((task, log) =>
      spex.sequence((index) => (log.push(now()), items[index]), {
        dest: (_, item) => task(item),
      }),
    ),
    ours: logged((task, log) =>
      collect(
        unfold(undefined, (_, { index }) => (log.push(now()), items[index])).pipe(
          sequential(task),
          values(),
        ),
      ),
    ),
  },
  "sequence's limit": {
    theirs: (task) =>
      spex.sequence((index) => step(task, index), { track: true, limit: 3 }).then(plain),
    ours: (task) => collect(sequence(task).pipe(take(3))),
  },
  'stat and duration': {
    theirs: (task) =>
      spex.batch(jobs(task)).then(
        ({ length, duration }) => [length, length, 0, duration],
        ({ stat }) => [stat.total, stat.succeeded, stat.failed, stat.duration],
      ),
    ours: (task) =>
      last(
        settleAll(task),
        summarize(),
        map((sum) => [sum.total, sum.fulfilled, sum.rejected, sum.durationMs]),
      ),
  },
  'The delay argument': {
    theirs: logged((task, log) =>
      spex.sequence((index) => step(task, index), {
        dest: (index, _, delay) => void (index && log.push(delay)),
      }),
    ),
    ours: logged((task, log) =>
      collect(
        sequence(task).pipe(
          timeInterval(),
          skip(1),
          tap(({ interval }) => log.push(interval)),
        ),
      ),
    ),
  },
});
