import SeqProm from 'seq-prom';
import { chunkedParallel, isFulfilled, isRejected, sequential, settleAll } from '../../src';
import { now } from '../support/mock-time';
import { all, items, migrationFrom } from './side-by-side';

async function seqProm(task, options) {
  const cb = (item, resolve, reject, self) => task(item, self).then(resolve, reject);
  const [errors, responses] = await SeqProm({ list: items, cb, ...options }).start().promise;
  return [errors.map(({ item, reason }) => [item, reason.message]), responses];
}

async function errorsAndResponses(operator) {
  const outcomes = await all(operator);
  return [
    outcomes.filter(isRejected).map(({ item, reason }) => [item, reason.message]),
    outcomes.filter(isFulfilled).map(({ value }) => value),
  ];
}

const stopAtD = (task) => (item, owner) => (item === 'd' && owner.stop(), task(item));

migrationFrom('seq-prom', {
  'No size, which means 1': {
    theirs: (task) => seqProm(task),
    ours: (task) => errorsAndResponses(sequential(task)),
  },
  poolSize: {
    theirs: (task) => seqProm(task, { poolSize: 2 }),
    ours: (task) => errorsAndResponses(settleAll(task, { concurrency: 2, ordered: false })),
  },
  'useBatch and batchSize': {
    theirs: (task) => seqProm(task, { useBatch: true, batchSize: 2 }),
    ours: (task) => errorsAndResponses(chunkedParallel(task, 2, { ordered: false })),
  },
  'The resolve and reject arguments': {
    theirs: (task) => seqProm(task),
    ours: (task) =>
      errorsAndResponses(
        sequential((item) => new Promise((resolve, reject) => task(item).then(resolve, reject))),
      ),
  },
  stop: {
    async theirs(task) {
      const [errors, responses] = await seqProm(stopAtD(task));
      return {
        errors,
        done: responses.filter(Boolean),
        skipped: responses.filter((r) => r === null).length,
      };
    },
    async ours(task) {
      const outcomes = await all(sequential(stopAtD(task)));
      const ran = outcomes.filter(({ attempts }) => attempts > 0);
      return {
        errors: ran.filter(isRejected).map(({ item, reason }) => [item, reason.message]),
        done: ran.filter(isFulfilled).map(({ value }) => value),
        skipped: outcomes.filter(({ reason }) => reason?.name === 'SkippedError').length,
      };
    },
  },
  errorCB: {
    async theirs(task) {
      const heard = [];
      await seqProm(task, { errorCB: (item) => heard.push([item, now()]) });
      return heard;
    },
    async ours(task) {
      const heard = [];
      await all(
        sequential(task, {
          onSettled: (outcome) => isRejected(outcome) && heard.push([outcome.item, now()]),
        }),
      );
      return heard;
    },
  },
});
