import pRetry, { AbortError, makeRetriable } from 'p-retry';
import { TaskQueue } from '../../src';
import { now } from '../support/mock-time';
import { abortAt, addAll, migrationFrom } from './side-by-side';

const theirBackoff = { retries: 3, minTimeout: 50 };
const ourBackoff = { retries: 3, delayMs: 50, jitter: false };
const retrying = (task, options) => addAll(task, (work) => new TaskQueue().add(work, options));

migrationFrom('p-retry', {
  'pRetry(work, { retries })': {
    theirs: (task) => addAll(task, (work) => pRetry(work, theirBackoff)),
    ours: (task) => retrying(task, { retry: ourBackoff }),
  },
  'minTimeout, factor and maxTimeout': {
    theirs: (task) =>
      addAll(task, (work) => pRetry(work, { ...theirBackoff, factor: 3, maxTimeout: 200 })),
    ours: (task) => retrying(task, { retry: { ...ourBackoff, factor: 3, maxDelayMs: 200 } }),
  },
  'The attempt number': {
    theirs: (task) =>
      addAll(task, (work) => pRetry((attempt) => (attempt < 3 ? work() : attempt), theirBackoff)),
    ours: (task) =>
      addAll(task, (work) =>
        new TaskQueue().add(({ attempt }) => (attempt < 3 ? work() : attempt), {
          retry: ourBackoff,
        }),
      ),
  },
  shouldRetry: {
    theirs(task) {
      const shouldRetry = async ({ error, attemptNumber }) =>
        error.message === 'no c' && attemptNumber < 2;
      return addAll(task, (work) => pRetry(work, { ...theirBackoff, shouldRetry }));
    },
    ours(task) {
      const when = async (reason, attempt) => reason.message === 'no c' && attempt < 2;
      return retrying(task, { retry: { ...ourBackoff, when } });
    },
  },
  AbortError: {
    theirs: (task) =>
      addAll(task, (work) =>
        pRetry(() => work().catch((error) => Promise.reject(new AbortError(error))), theirBackoff),
      ),
    ours: (task) => retrying(task, { retry: { ...ourBackoff, when: () => false } }),
  },
  onFailedAttempt: {
    async theirs(task) {
      const heard = [];
      const onFailedAttempt = ({ error, attemptNumber, retriesLeft }) => {
        if (retriesLeft > 0) heard.push([error.message, attemptNumber, now()]);
      };
      await addAll(task, (work) => pRetry(work, { ...theirBackoff, onFailedAttempt }));
      return heard;
    },
    async ours(task) {
      const heard = [];
      const onRetry = ({ reason, attempt }) => void heard.push([reason.message, attempt, now()]);
      await retrying(task, { retry: { ...ourBackoff, onRetry } });
      return heard;
    },
  },
  signal: {
    theirs(task) {
      const signal = abortAt(90);
      return addAll(task, (work) => pRetry(work, { ...theirBackoff, signal }));
    },
    ours: (task) => retrying(task, { retry: ourBackoff, signal: abortAt(90) }),
  },
  makeRetriable: {
    theirs: (task) => addAll(makeRetriable(task, theirBackoff), (work) => work()),
    ours(task) {
      const queue = new TaskQueue({ retry: ourBackoff });
      return addAll(
        (...args) => queue.add(() => task(...args)),
        (work) => work(),
      );
    },
  },
});
