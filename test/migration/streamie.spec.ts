import { mergeAll, Subject } from 'rxjs';
import { batched, paginate, sequential, settleAll, values } from '../../src';
import { sleep } from '../support/mock-time';
import { collect } from '../support/promises';
import { all, items, migrationFrom } from './side-by-side';

/** streamie cannot be installed, so the times and results are worked out from its source. */
const inTurn = (result) => [
  { starts: 'a@0 b@70 c@90 d@100 e@130', result, at: 180 },
  { starts: 'a@0 b@70 c@90', result: 'throws no c', at: 100 },
];
const together = (task) => (batch) => Promise.all(batch.map(task)).then((all) => all.join(''));

migrationFrom('streamie', {
  'map and each': {
    ours: (task) => all(sequential(task), values()),
    expected: inTurn([...'ABCDE']),
  },
  concurrency: {
    ours: (task) => all(settleAll(task, { concurrency: 2, ordered: false }), values()),
    expected: [
      { starts: 'a@0 b@0 c@20 d@30 e@60', result: [...'BCDAE'], at: 110 },
      { starts: 'a@0 b@0 c@20', result: 'throws no c', at: 30 },
    ],
  },
  'A handler that pushes the next page': {
    ours: (task) =>
      collect(
        paginate(async (n) => ({ items: [await task(items[n])], next: n < 4 ? n + 1 : null }), 0),
      ).catch(({ cause }) => Promise.reject(cause)),
    expected: inTurn([...'ABCDE']),
  },
  flatten: {
    ours: (task) =>
      all(
        sequential(async (item) => [item, await task(item)]),
        values(),
        mergeAll(),
      ),
    expected: inTurn([...'aAbBcCdDeE']),
  },
  'batch, or batchSize': {
    ours: (task) => all(batched(together(task), 2), values()),
    expected: [
      { starts: 'a@0 b@0 c@70 d@70 e@100', result: ['AB', 'CD', 'E'], at: 150 },
      { starts: 'a@0 b@0 c@70 d@70', result: 'throws no c', at: 80 },
    ],
  },
  'push and drain': {
    ours(task) {
      const source = new Subject();
      const done = collect(source.pipe(batched(together(task), 2), values()));
      for (const item of items) source.next(item);
      void sleep(200).then(() => source.complete());
      return done;
    },
    expected: [
      { starts: 'a@0 b@0 c@70 d@70 e@200', result: ['AB', 'CD', 'E'], at: 250 },
      { starts: 'a@0 b@0 c@70 d@70', result: 'throws no c', at: 80 },
    ],
  },
});
