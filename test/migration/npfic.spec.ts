import { delay } from 'rxjs';
import { chunkedParallel, delayedSequence, sequential, settleAll } from '../../src';
import { all, migrationFrom, samplesOf } from './side-by-side';

/** npfic cannot be installed, so the times and results are worked out from its source. */
const row = (operators, starts, at) => ({
  ours: async (task) => all(...operators(task), (await samplesOf('npfic')).valueOrError),
  expected: ['C', { error: new Error('no c') }].map((c) => ({
    starts,
    result: ['A', 'B', c, 'D', 'E'],
    at,
  })),
});

migrationFrom('npfic', {
  rAll: row((task) => [settleAll(task)], 'a@0 b@0 c@0 d@0 e@0', 70),
  rSeq: row((task) => [sequential(task)], 'a@0 b@70 c@90 d@100 e@130', 180),
  rDelaySeq: row(
    (task) => [delay(100), delayedSequence(task, 100)],
    'a@100 b@270 c@390 d@500 e@630',
    680,
  ),
  rSubSeq: row((task) => [chunkedParallel(task, 2)], 'a@0 b@0 c@70 d@70 e@100', 150),
});
