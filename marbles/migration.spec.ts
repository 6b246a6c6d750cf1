import { readFileSync } from 'node:fs';
import {
  BehaviorSubject,
  filter,
  from,
  map,
  mergeAll,
  NEVER,
  of,
  Subject,
  take,
  timeInterval,
} from 'rxjs';
import {
  allValues,
  batched,
  chunkedParallel,
  delayedSequence,
  inLanes,
  invoke,
  isFulfilled,
  isRejected,
  pagedBatch,
  paginate,
  pull,
  sequential,
  settleAll,
  summarize,
  TaskQueue,
  toAsyncIterable,
  unfold,
  values,
} from '../src';
import { collect, turn } from '../test/support/promises';
import { after, at, failAfter, marbles, record, results, spyOnStarts } from './helpers';

/** All that `create()` emits in virtual time, and then its error if it has one. */
function emitted(create) {
  let seen;
  marbles(() => (seen = record(create())))();
  return seen.error ? [...seen.values, seen.error] : seen.values;
}

/** When tasks of 3, 1 and 2 ms start under `operator(task)`. */
function starts(operator) {
  const task = spyOnStarts((ms) => after(ms, ms));
  emitted(() => of(3, 1, 2).pipe(operator(task)));
  return task.times;
}

/** When three tasks of 10 ms start in a queue. */
function queueStarts(options, act = (_queue) => undefined, taskOptions?) {
  const task = spyOnStarts(() => after(10));
  marbles(() => {
    const queue = new TaskQueue(options);
    for (const _ of 'abc') queue.add(task, taskOptions).catch(() => undefined);
    act(queue);
  })();
  return task.times;
}

const failsOnB = (item) => (item === 'b' ? failAfter(1, 'no') : after(2, item));
const settledAbc = (options?) => from('abc').pipe(settleAll(failsOnB, options));
const twoPages = (n) => ({ items: [n, n + 1], next: n === 0 ? 2 : null });
const countUp = () => unfold(0, (n) => after(5, n < 3 ? n + 1 : undefined));

/** What a callback option is called with, as `pick` sees it. */
function heard(create, pick) {
  const callback = jasmine.createSpy();
  emitted(() => create(callback));
  return callback.calls.allArgs().map(([argument]) => pick(argument));
}

/** For each row of the migration page: what its equivalent does, and what it should. */
const rows: Record<string, Record<string, [() => unknown, unknown]>> = {
  npfic: {
    rAll: [() => starts(settleAll), [0, 0, 0]],
    rSeq: [() => starts(sequential), [0, 3, 4]],
    rDelaySeq: [() => starts((task) => delayedSequence(task, 10)), [0, 13, 24]],
    rSubSeq: [() => starts((task) => chunkedParallel(task, 2)), [0, 0, 3]],
  },
  spex: {
    'batch of mixed values': [
      () => collect(of(1, Promise.resolve(2), () => () => 3).pipe(settleAll(), allValues())),
      [[1, 2, 3]],
    ],
    'batch callback': [
      () =>
        heard(
          (onSettled) => settledAbc({ onSettled }),
          ({ index }) => index,
        ),
      [1, 0, 2],
    ],
    'Nested batch errors': [
      () =>
        emitted(() =>
          of(settledAbc().pipe(allValues()), failAfter(1, 'outer')).pipe(settleAll(), allValues()),
        )[0].errors,
      ['no', 'outer'],
    ],
    page: [
      () => {
        const fetchPage = (n, { previous = [] }) =>
          n < 3 ? { items: [() => previous.length], next: n + 1 } : undefined;
        return emitted(() => of(0).pipe(pagedBatch(fetchPage, invoke), values()));
      },
      [0, 1, 1],
    ],
    sequence: [() => emitted(countUp), [1, 2, 3]],
    dest: [
      () => [
        heard(
          (onPage) => of(0).pipe(pagedBatch(twoPages, invoke, { onPage })),
          ({ page }) => page,
        ),
        heard((dest) => countUp().pipe(sequential(dest)), Number),
      ],
      [
        [0, 1],
        [1, 2, 3],
      ],
    ],
    limit: [
      () => [
        emitted(() => of(0).pipe(pagedBatch(twoPages, invoke, { maxPages: 1 }), values())),
        emitted(() => countUp().pipe(take(2))),
      ],
      [
        [0, 1],
        [1, 2],
      ],
    ],
    'Totals and duration': [
      () => emitted(() => settledAbc().pipe(summarize())),
      [{ total: 3, fulfilled: 2, rejected: 1, durationMs: 2 }],
    ],
    'Delay between calls': [
      () =>
        emitted(() =>
          from('ab').pipe(
            delayedSequence(invoke, 7),
            timeInterval(),
            map(({ interval }) => interval),
          ),
        ),
      [0, 7],
    ],
  },
  'seq-prom': {
    Pool: [() => starts((task) => settleAll(task, { concurrency: 2 })), [0, 0, 1]],
    Batch: [() => starts((task) => chunkedParallel(task, 2)), [0, 0, 3]],
    'resolve and reject callbacks': [
      () =>
        collect(
          of(1, 0).pipe(
            sequential((n) => new Promise((resolve, reject) => (n ? resolve(n) : reject('zero')))),
          ),
        ).then(results),
      [1, 'zero'],
    ],
    stop: [
      () =>
        results(
          emitted(() =>
            from('abc').pipe(
              sequential((item, { stop }) => (item === 'b' && stop(), after(1, item))),
            ),
          ),
        ),
      ['a', 'b', 'SkippedError'],
    ],
    'Errors and responses': [
      () =>
        [isRejected, isFulfilled].map((guard) =>
          results(emitted(() => settledAbc().pipe(filter(guard)))),
        ),
      [['no'], ['a', 'c']],
    ],
  },
  'promise-pool-js': {
    Strategies: [
      () =>
        ['round-robin', 'least-loaded'].map((strategy) =>
          emitted(() =>
            from('abc').pipe(
              inLanes((_, { lane }) => lane, 2, { strategy }),
              values(),
            ),
          ),
        ),
      [
        [0, 1, 0],
        [0, 0, 0],
      ],
    ],
    'Same executor': [
      () => [
        starts((task) => settleAll(task, { key: (ms) => ms % 2 })),
        starts((task) => inLanes(task, 3, { strategy: () => 1 })),
      ],
      [
        [0, 0, 3],
        [0, 3, 4],
      ],
    ],
    resize: [
      () => {
        const lanes = new BehaviorSubject(1);
        return emitted(() =>
          from('abc').pipe(
            inLanes((_, { lane }) => (lanes.next(3), lane), lanes),
            values(),
          ),
        );
      },
      [0, 1, 2],
    ],
    Delay: [() => queueStarts({}, undefined, { delayMs: 4 }), [4, 4, 4]],
    all: [finishedWhenIdle, 2],
    'Lifecycle events': [
      () => {
        const queue = new TaskQueue();
        const events = record(queue.events$);
        return queue.add(turn).then(() => events.values.map(({ type }) => type));
      },
      ['queued', 'started', 'fulfilled'],
    ],
  },
  streamie: {
    Paging: [() => emitted(() => paginate(twoPages, 0)), [0, 1, 2, 3]],
    flatten: [
      () =>
        emitted(() =>
          of(1, 2).pipe(
            settleAll((n) => [n, -n]),
            values(),
            mergeAll(),
          ),
        ),
      [1, -1, 2, -2],
    ],
    batchSize: [() => emitted(() => from('abc').pipe(batched(String, 2), values())), ['a,b', 'c']],
    push: [() => pushInto(() => undefined), [['a,b'], false]],
    drain: [() => pushInto((source) => source.complete()), [['a,b', 'c'], true]],
  },
  'es6-promise-pool': {
    'A producer that ends with null': [
      async () => {
        let [made, alive, peak] = [0, 0, 0];
        const producer = () =>
          made++ < 5 ? ((peak = Math.max(peak, ++alive)), turn().then(() => alive--)) : null;
        const promises$ = unfold(undefined, () => {
          const promise = producer();
          return promise ? { promise } : undefined;
        });
        return [
          (await collect(promises$.pipe(settleAll(({ promise }) => promise, { concurrency: 2 }))))
            .length,
          peak,
        ];
      },
      [5, 2],
    ],
    Generators: [
      () => {
        const generate = function* () {
          yield* [Promise.resolve(1), Promise.resolve(2)];
        };
        return collect(pull(generate).pipe(settleAll(invoke, { concurrency: 1 }), values()));
      },
      [1, 2],
    ],
    'fulfilled and rejected events': [
      () => results(emitted(() => settledAbc({ ordered: false }))),
      ['no', 'a', 'c'],
    ],
  },
  'Other pools': {
    'A capped queue with awaited admission': [
      async () => {
        const queue = new TaskQueue({ concurrency: 1, maxQueued: 1 });
        const added: Promise<string>[] = [];
        for (const item of 'abcd') {
          await queue.whenRoom();
          added.push(queue.add(() => turn().then(() => item)));
        }
        return Promise.all(added);
      },
      [...'abcd'],
    ],
    'A success test per task': [
      () => results(emitted(() => settledAbc({ accept: (value) => value === 'a' }))),
      ['a', 'no', 'UnacceptedError'],
    ],
    'Success and error hooks': [
      () => heard((onSettled) => settledAbc({ onSettled }), isRejected),
      [true, false, false],
    ],
  },
  'p-map': {
    pMap: [
      () => emitted(() => settledAbc({ concurrency: 1, stopWhen: isRejected }).pipe(values())),
      ['a', 'no'],
    ],
    pMapSettled: [() => results(emitted(() => settledAbc({ concurrency: 2 }))), ['a', 'no', 'c']],
    'stopOnError: false': [
      () => results(emitted(() => settledAbc().pipe(allValues()))[0].outcomes),
      ['a', 'no', 'c'],
    ],
    pMapIterable: [
      () =>
        collect(
          from(
            toAsyncIterable(
              pull([1, 2]).pipe(
                settleAll((n) => n * 2, { concurrency: 1 }),
                values(),
              ),
            ),
          ),
        ),
      [2, 4],
    ],
    pMapSkip: [
      () =>
        emitted(() =>
          of(1, 2, 3).pipe(
            settleAll((n) => n % 2 && n),
            values(),
            filter(Boolean),
          ),
        ),
      [1, 3],
    ],
    signal: [() => emitted(() => settledAbc({ signal: AbortSignal.abort('enough') })), ['enough']],
  },
  'p-queue': {
    'add with priority': [
      () => {
        const [queue, task] = [new TaskQueue({ paused: true }), spyOnStarts()];
        for (const priority of [0, 2, 1]) void queue.add(() => task(priority), { priority });
        queue.resume();
        return task.items;
      },
      [2, 1, 0],
    ],
    concurrency: [
      () => queueStarts({ concurrency: 1 }, (queue) => at(4, () => queue.resize(2))),
      [0, 4, 10],
    ],
    'intervalCap and interval': [
      () => queueStarts({ rateLimit: { limit: 2, intervalMs: 50 } }),
      [0, 0, 50],
    ],
    timeout: [() => queueStarts({ concurrency: 1 }, undefined, { timeoutMs: 4 }), [0, 4, 8]],
    'autoStart, pause and start': [
      () =>
        queueStarts({ concurrency: 2, paused: true }, (queue) => [
          at(4, () => queue.resume()),
          at(5, () => queue.pause()),
        ]),
      [4, 4],
    ],
    clear: [() => queueStarts({ concurrency: 1 }, (queue) => queue.clear()), [0]],
    onIdle: [finishedWhenIdle, 2],
    'size, pending and onSizeLessThan': [
      () => {
        const queue = new TaskQueue({ concurrency: 1 });
        for (const _ of 'abc') void queue.add(() => NEVER);
        return record(queue.state$).values;
      },
      [{ waiting: 2, running: 1, concurrency: 1, paused: false }],
    ],
  },
};

async function finishedWhenIdle() {
  const queue = new TaskQueue({ concurrency: 1 });
  let finished = 0;
  for (const _ of 'ab') void queue.add(() => turn().then(() => finished++));
  await queue.whenIdle();
  return finished;
}

function pushInto(then) {
  const source = new Subject<string>();
  const seen = record(source.pipe(batched(String, 2), values()));
  for (const item of 'abc') source.next(item);
  then(source);
  return [seen.values, seen.endedAt !== undefined];
}

describe('migrating from', () => {
  for (const [library, features] of Object.entries(rows)) {
    for (const [feature, [run, expected]] of Object.entries(features)) {
      it(`${library}: ${feature}`, async () => expect(await run()).toEqual(expected));
    }
  }

  it('any of them has a test for each row of the page', () => {
    const sections = readFileSync('docs/migration.md', 'utf8').replaceAll('`', '').split('\n## ');
    const documented = sections.flatMap((section) =>
      [...section.matchAll(/^\| (.+?) +\|/gm)]
        .slice(2)
        .map(([, feature]) => `${section.split('\n')[0]}: ${feature}`),
    );
    const tested = Object.entries(rows).flatMap(([library, features]) =>
      Object.keys(features).map((feature) => `${library}: ${feature}`),
    );
    expect(documented).toEqual(tested);
  });
});
