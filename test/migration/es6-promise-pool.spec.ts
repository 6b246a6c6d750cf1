import PromisePool from 'es6-promise-pool';
import { BehaviorSubject, tap } from 'rxjs';
import { invoke, pull, settleAll, values } from '../../src';
import { collect } from '../support/promises';
import { items, migrationFrom, samplesOf, shown } from './side-by-side';

const generatorOf = (task) =>
  function* () {
    for (const item of items) yield task(item);
  };
function producerOf(task) {
  const left = [...items];
  return () => (left.length > 0 ? task(left.shift()) : null);
}
const pool = (generator, concurrency, ...operators) =>
  collect(
    pull(generator).pipe(
      settleAll(invoke, { concurrency, ordered: false }),
      ...operators,
      values(),
    ),
  ).then(() => undefined);

migrationFrom('es6-promise-pool', {
  'A generator of promises': {
    theirs: (task) => new PromisePool(generatorOf(task), 2).start(),
    ours: (task) => pool(generatorOf(task), 2),
  },
  'A producer that ends with null': {
    theirs: (task) => new PromisePool(producerOf(task), 2).start(),
    async ours(task) {
      const { promisesOf } = await samplesOf('es6-promise-pool');
      return pool(() => promisesOf(producerOf(task)), 2);
    },
  },
  'concurrency(n)': {
    theirs(task) {
      const theirPool = new PromisePool(generatorOf(task), 1);
      setTimeout(() => theirPool.concurrency(2), 30);
      return theirPool.start();
    },
    ours(task) {
      const concurrency = new BehaviorSubject(1);
      setTimeout(() => concurrency.next(2), 30);
      return pool(generatorOf(task), concurrency);
    },
  },
  'fulfilled and rejected events': {
    async theirs(task) {
      const heard = [];
      const theirPool = new PromisePool(generatorOf(task), 2);
      theirPool.addEventListener('fulfilled', ({ data }) => heard.push(data.result));
      theirPool.addEventListener('rejected', ({ data }) => heard.push(data.error.message));
      await theirPool.start().catch(() => undefined);
      return heard;
    },
    async ours(task) {
      const heard = [];
      await pool(
        generatorOf(task),
        2,
        tap((outcome) => heard.push(shown(outcome))),
      ).catch(() => undefined);
      return heard;
    },
  },
});
