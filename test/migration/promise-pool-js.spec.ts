import Pool from 'promise-pool-js';
import { BehaviorSubject, concatMap, from, map, Subject, switchMap, timer } from 'rxjs';
import { allValues, inLanes, settleAll, TaskQueue, values } from '../../src';
import { now } from '../support/mock-time';
import { collect } from '../support/promises';
import {
  addAll,
  all,
  items,
  last,
  messageOf,
  migrationFrom,
  settle,
  shown,
  trace,
} from './side-by-side';

const enqueue = (pool, task, delay?) => addAll(task, (work) => pool.enqueue(work, delay));
const every = (ms) => from(items).pipe(concatMap((item) => timer(ms).pipe(map(() => item))));
const enqueueEvery = (ms, pool, task) =>
  collect(every(ms).pipe(map((item) => pool.enqueue(() => task(item)).catch(messageOf)))).then(
    settle,
  );

// Only the last item fails here, because a failure breaks that library's executor: see below.
migrationFrom(
  'promise-pool-js',
  {
    'round-robin': {
      theirs: (task) => enqueue(new Pool(2), task),
      ours: (task) => all(inLanes(task, 2), map(shown)),
    },
    'load-balancer': {
      theirs: (task) => enqueueEvery(40, new Pool({ size: 2, strategy: 'load-balancer' }), task),
      ours: (task) =>
        collect(every(40).pipe(inLanes(task, 2, { strategy: 'least-loaded' }), map(shown))),
    },
    random: {
      theirs: (task) => withDice(() => enqueue(new Pool({ size: 2, strategy: 'random' }), task)),
      ours: (task) => withDice(() => all(inLanes(task, 2, { strategy: 'random' }), map(shown))),
    },
    enqueueOnSameExecutor: {
      theirs: (task) => new Pool(3).enqueueOnSameExecutor(items.map((item) => () => task(item))),
      ours: (task) => all(settleAll(task, { concurrency: 3, key: () => 'same' }), values()),
    },
    resize: {
      theirs(task) {
        const pool = new Pool(1);
        pool.resize(3);
        return enqueue(pool, task);
      },
      ours(task) {
        const lanes = new BehaviorSubject(1);
        const source = new Subject();
        const results = collect(source.pipe(inLanes(task, lanes), map(shown)));
        lanes.next(3);
        from(items).subscribe(source);
        return results;
      },
    },
    'The delay argument': {
      theirs: (task) => enqueue(new Pool(1), task, 100),
      ours: (task) =>
        all(
          inLanes((item) => timer(100).pipe(switchMap(() => task(item))), 1),
          map(shown),
        ),
    },
    all: {
      theirs(task) {
        const pool = new Pool(2);
        void enqueue(pool, task);
        return pool.all().catch(messageOf);
      },
      ours: (task) => last(inLanes(task, 2), allValues()).catch(({ errors }) => errors[0].message),
    },
    'before.each and after.each events': {
      async theirs(task) {
        const heard = [];
        const pool = new Pool(1)
          .on('before.each', () => heard.push(`started@${now()}`))
          .on('after.each', () => heard.push(`fulfilled@${now()}`));
        return enqueue(pool, task).then(() => heard);
      },
      async ours(task) {
        const heard = [];
        const queue = new TaskQueue({ concurrency: 1 });
        queue.events$.subscribe(({ type }) => {
          if (type === 'started' || type === 'fulfilled') heard.push(`${type}@${now()}`);
        });
        return addAll(task, (work) => queue.add(work)).then(() => heard);
      },
    },
  },
  ['e'],
);

/** Both libraries choose every executor before `body` returns. */
function withDice(body) {
  const { random } = Math;
  const throws = [0.9, 0.1, 0.2, 0.8, 0.3];
  Math.random = () => throws.shift();
  try {
    return body();
  } finally {
    Math.random = random;
  }
}

describe('migrating from promise-pool-js, after a failure,', () => {
  it('a lane goes on, where an executor fails its later tasks without calling them', async () => {
    const theirs = await trace((task) => enqueue(new Pool(2), task), 'c');
    const ours = await trace((task) => all(inLanes(task, 2), map(shown)), 'c');
    expect([theirs.result, ours.result]).toEqual([
      ['A', 'B', 'no c', 'D', 'no c'],
      ['A', 'B', 'no c', 'D', 'E'],
    ]);
  });
});
