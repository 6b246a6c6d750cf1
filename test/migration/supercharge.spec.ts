import { PromisePool } from '@supercharge/promise-pool';
import { map, skip } from 'rxjs';
import { isFulfilled, isRejected, progress, settleAll } from '../../src';
import { sleep } from '../support/mock-time';
import { all, items, migrationFrom } from './side-by-side';

const pool = () => PromisePool.withConcurrency(2).for(items);
const theirSummary = ({ results, errors }) => [results, errors.map(({ item }) => item)];
const ourSummary = (outcomes) => [
  outcomes.filter(isFulfilled).map(({ value }) => value),
  outcomes
    .filter(isRejected)
    .filter(({ attempts }) => attempts > 0)
    .map(({ item }) => item),
];
const process = (task, options?) =>
  all(settleAll(task, { concurrency: 2, ordered: false, ...options })).then(ourSummary);

migrationFrom('@supercharge/promise-pool', {
  'withConcurrency(n).for(items).process(task)': {
    theirs: (task) => pool().process(task).then(theirSummary),
    ours: (task) => process(task),
  },
  useCorrespondingResults: {
    theirs: async (task) =>
      (await pool().useCorrespondingResults().process(task)).results.map((result) =>
        result === PromisePool.failed ? 'failed' : result,
      ),
    ours: (task) =>
      all(
        settleAll(task, { concurrency: 2 }),
        map(({ value = 'failed' }) => value),
      ),
  },
  withTaskTimeout: {
    theirs: (task) =>
      pool().withConcurrency(1).withTaskTimeout(40).process(task).then(theirSummary),
    ours: (task) => process(task, { concurrency: 1, timeoutMs: 40 }),
  },
  handleError: {
    async theirs(task) {
      const heard = [];
      await pool()
        .handleError((_, item) => sleep(100, heard.push(item)))
        .process(task);
      return heard;
    },
    async ours(task) {
      const heard = [];
      await process(task, {
        onSettled: (outcome) => isRejected(outcome) && sleep(100, heard.push(outcome.item)),
      });
      return heard;
    },
  },
  'pool.stop() on a failure': {
    theirs: async (task) =>
      (
        await pool()
          .handleError((_error, _item, running) => running.stop())
          .process(task)
      ).results,
    ours: async (task) => (await process(task, { stopWhen: isRejected }))[0],
  },
  'onTaskFinished and processedPercentage': {
    async theirs(task) {
      const heard = [];
      await pool()
        .onTaskFinished((item, running) =>
          heard.push([item, running.processedPercentage(), running.errors().length]),
        )
        .process(task);
      return heard;
    },
    ours: (task) =>
      all(
        settleAll(task, { concurrency: 2, ordered: false }),
        progress({ total: items.length }),
        skip(1),
        map(({ outcome, fraction, rejected }) => [outcome.item, fraction * 100, rejected]),
      ),
  },
});
