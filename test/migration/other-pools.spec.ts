import { map } from 'rxjs';
import { settleAll, TaskQueue } from '../../src';
import { now } from '../support/mock-time';
import { all, items, messageOf, migrationFrom, shown } from './side-by-side';

const twoAtOnce = (...results) =>
  results.map((result) => ({ starts: 'a@0 b@0 c@20 d@30 e@60', result, at: 110 }));

migrationFrom('Other pools', {
  'A cap on the tasks in flight, which the producer awaits': {
    async ours(task) {
      const queue = new TaskQueue({ concurrency: 2, maxQueued: 1 });
      const added = [];
      const admitted = [];
      for (const item of items) {
        await queue.whenRoom();
        added.push(queue.add(() => task(item)).catch(messageOf));
        admitted.push(now());
      }
      return [admitted, await Promise.all(added)];
    },
    expected: twoAtOnce(
      ...['C', 'no c'].map((c) => [
        [0, 0, 0, 20, 30],
        ['A', 'B', c, 'D', 'E'],
      ]),
    ),
  },
  'A success test for each task': {
    ours: (task) =>
      all(
        settleAll(task, { concurrency: 2, accept: (value) => value !== 'B' }),
        map(({ value, reason }) => value ?? reason.name),
      ),
    expected: twoAtOnce(...['C', 'Error'].map((c) => ['A', 'UnacceptedError', c, 'D', 'E'])),
  },
  'Success and error hooks': {
    async ours(task) {
      const heard = [];
      await all(
        settleAll(task, { concurrency: 2, onSettled: (outcome) => heard.push(shown(outcome)) }),
      );
      return heard;
    },
    expected: twoAtOnce(...['C', 'no c'].map((c) => ['B', c, 'D', 'A', 'E'])),
  },
});
