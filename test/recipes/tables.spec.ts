import { BehaviorSubject, from, map, noop, of, Subject, tap } from 'rxjs';
import {
  after,
  at,
  failAfter,
  marbles,
  record,
  reply,
  results,
  spyOnStarts,
} from '../../marbles/helpers';
import {
  batched,
  batchedEach,
  batchLoader,
  chunkedParallel,
  delayedSequence,
  inLanes,
  pagedBatch,
  sequential,
  settleAll,
  TaskList,
  TaskQueue,
} from '../../src';
import { upTo } from '../support/promises';
import { section } from '../support/samples';

/** The first table under a heading, as the cells of each row by its first cell. */
function tableOf(page, heading) {
  const [table] = /^(\|.*\n)+/m.exec(section(page, heading));
  const rows = table.trim().split('\n').slice(2);
  const cells = rows.map((row) =>
    row
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
  return Object.fromEntries(cells.map(([name, ...rest]) => [name, rest]));
}

/** Declares a spec for each row of a table, so that none is left unchecked. */
function checkRows(page, heading, ways, check) {
  const table = tableOf(page, heading);
  it('has the rows that are checked here', () => {
    expect(Object.keys(table)).toEqual(Object.keys(ways));
  });
  for (const [name, way] of Object.entries(ways))
    it(
      `is right about ${name}`,
      marbles(({ flush }) => check(way, table[name], flush)),
    );
}

// Each runs `task` for `items`, and gives what can steer the job.
const operator = (make) => (items, task, options) => ({
  outcomes: record(from(items).pipe(make(task, options))),
});
const asBatch = (task) => (batch, context) => task(batch[0], context).pipe(map((value) => [value]));
const onQueue = (items, task, { concurrency, key, ...options } = {}) => {
  const queue = new TaskQueue({ concurrency });
  const run = (item) =>
    queue.run((context) => task(item, context), { ...options, key: key?.(item) });
  return { queue, runs: items.map((item) => record(run(item))) };
};
const inList = (items, task, options) => {
  const list = new TaskList(task, options);
  list.add(items);
  return { list, states: record(list.state$) };
};
const byLoader = (items, task, options) => {
  const load = batchLoader(asBatch(task), 1, options);
  return { runs: items.map((item) => record(load(item))) };
};

describe('the table of default limits', () => {
  const entries = {
    '`settleAll`, `TaskQueue`': [operator(settleAll), onQueue],
    '`pagedBatch`': [
      (items, task) =>
        record(
          of(0).pipe(
            pagedBatch(
              (page) => ({ items: items.slice(page, page + 25), next: page ? null : 25 }),
              task,
            ),
          ),
        ),
    ],
    '`TaskList`': [inList],
    '`batched`, `batchedEach`, `batchLoader`': [
      operator((task) => batched(asBatch(task), 1)),
      operator((task) => batchedEach(asBatch(task), 1)),
      byLoader,
    ],
    '`sequential`, `delayedSequence`': [
      operator(sequential),
      operator((task) => delayedSequence(task, 0)),
    ],
    '`chunkedParallel`, `inLanes`': [
      operator((task) => chunkedParallel(task, 7)),
      operator((task) => inLanes(task, 7)),
    ],
  };
  const meanings = { 'No limit': 50, 'A whole page': 25, 'Their `size` or `lanes`': 7 };

  checkRows('docs/limits.md', 'Concurrency', entries, (starters, [printed], flush) => {
    const tasks = starters.map((start) => {
      const task = spyOnStarts(() => after(100));
      start(upTo(50), task);
      return task;
    });
    flush();
    for (const { times } of tasks)
      expect(times.filter((ms) => ms < 100).length).toBe(meanings[printed] ?? parseInt(printed));
  });
});

describe('the table of slots during a retry', () => {
  const perKey = (items, task, options) =>
    operator(settleAll)(items, task, { ...options, key: (item) => item, perKey: {} });
  const waiters = {
    'An item or a batch of an operator': [
      [
        operator(settleAll),
        operator((task, options) => batchedEach(asBatch(task), 1, options)),
        perKey,
      ],
      reply(500),
    ],
    "The same, if it waits for its key's server or rate under [`perKey`](#keys)": [
      [perKey],
      reply(429, '1'),
    ],
    'A call of a `batchLoader`': [[byLoader], reply(500)],
    'A row of a `TaskList`': [[inList], reply(500)],
    'A task of `queue.run` or `queue.add`': [[onQueue], reply(500)],
  };

  checkRows(
    'docs/limits.md',
    'Slots during a retry',
    waiters,
    ([starters, reason], [own, shared], flush) => {
      const retry = { retries: 1, delayMs: 1_000, jitter: false };
      const play = (start, options) => {
        const task = spyOnStarts((item, { attempt }) =>
          item === 'a' && attempt === 1 ? failAfter(10, reason) : after(10),
        );
        start(['a', 'b'], task, { retry, ...options });
        return () =>
          task.items.join('') === 'aba' ? 'Freed' : task.items.join('') === 'aab' && 'Kept';
      };
      const observed = starters.map((start) => ({
        own: play(start, { concurrency: 1 }),
        shared: play(
          start,
          start === onQueue
            ? { concurrency: 1 }
            : {
                queue: new TaskQueue({ concurrency: 1 }),
                ...(start !== inList && { concurrency: 2 }),
              },
        ),
      }));
      flush();
      for (const slots of observed) {
        if (own !== 'Has none') expect(slots.own()).toBe(own);
        expect(slots.shared()).toBe(shared);
      }
    },
  );

  it(
    'is right that a key is always kept',
    marbles(({ flush }) => {
      const tasks = [operator(settleAll), inList, onQueue].map((start) => {
        const task = spyOnStarts((item, { attempt }) =>
          item === 'a' && attempt === 1 ? failAfter(10, 'no') : after(10),
        );
        start(['a', 'b'], task, { concurrency: 2, retry: 1, key: () => 'same' });
        return task;
      });
      flush();
      expect(tasks.map(({ items }) => items.join(''))).toEqual(['aab', 'aab', 'aab']);
    }),
  );
});

describe('the table of ways to pause or stop', () => {
  // Each gives what to do at 50 ms, how to undo that if it can be undone, and how the items ended.
  const steered = (optionsOf, act) => (items, task, options) => {
    const { outcomes } = operator(settleAll)(items, task, { ...options, ...optionsOf });
    const endOf = (item) => results(outcomes.values.filter((outcome) => outcome.item === item))[0];
    return { act: () => act(outcomes), endOf };
  };
  const queued = (act, undo?) => (items, task, options) => {
    const { queue, runs } = onQueue(items, task, options);
    const endOf = (item) => runs[items.indexOf(item)].error?.name;
    return { act: () => act(queue), undo: () => undo?.(queue), endOf };
  };
  const listed = (act, undo?) => (items, task, options) => {
    const { list, states } = inList(items, task, options);
    const endOf = (item) => states.values.at(-1).rows[items.indexOf(item)].reason;
    return { act: () => act(list), undo: () => undo?.(list), endOf };
  };

  const ways = {
    "An operator's `concurrency` emits 0": [
      (...job) => {
        const concurrency = new BehaviorSubject(2);
        const started = steered({ concurrency }, () => concurrency.next(0))(...job);
        return { ...started, undo: () => concurrency.next(2) };
      },
    ],
    '`queue.pause()`, `list.queue.pause()`': [
      queued(
        (queue) => queue.pause(),
        (queue) => queue.resume(),
      ),
      listed(
        ({ queue }) => queue.pause(),
        ({ queue }) => queue.resume(),
      ),
      (...job) => {
        const queue = new TaskQueue();
        return { ...steered({ queue }, () => queue.pause())(...job), undo: () => queue.resume() };
      },
    ],
    "An operator's `stopOn`, `stopWhen` or `context.stop()`": [
      (...job) => {
        const stopOn = new Subject<void>();
        return steered({ stopOn }, () => stopOn.next())(...job);
      },
      (items, task, options) => {
        let stop;
        const noting = (item, context) => (({ stop } = context), task(item, context));
        return steered({}, () => stop())(items, noting, options);
      },
      (items, task, options) => {
        const withLast = (item, context) => (item === 'last' ? after(50) : task(item, context));
        const stopWhen = ({ item }) => item === 'last';
        return steered({ stopWhen, concurrency: 3 }, noop)(['last', ...items], withLast, options);
      },
    ],
    '`list.stop()`': [listed((list) => list.stop())],
    '`queue.clear()`': [queued((queue) => queue.clear())],
    "An operator's `signal` aborts": [
      (...job) => {
        const controller = new AbortController();
        return steered({ signal: controller.signal }, () => controller.abort())(...job);
      },
    ],
    'You unsubscribe': [steered({}, ({ subscription }) => subscription.unsubscribe())],
    '`list.cancelAll()`, `list.cancel(ids)`': [
      listed((list) => list.cancelAll()),
      listed((list) => list.cancel([0, 1, 2, 3])),
    ],
  };

  checkRows('docs/failures.md', 'Stopping', ways, (starters, printed, flush) => {
    const observers = starters.map((start) => {
      let hasFinished = false;
      const task = spyOnStarts((item, { attempt }) => {
        if (item === 'retried' && attempt === 1) return failAfter(10, 'no');
        return after(200).pipe(tap(() => (hasFinished ||= item === 'running')));
      });
      const retry = { retries: 1, delayMs: 300, jitter: false };
      const items = ['retried', 'running', 'spare', 'unstarted'];
      const { act, undo = noop, endOf } = start(items, task, { concurrency: 2, retry });
      at(50, act);
      at(1_000, undo);

      function fateOf(item) {
        const startedAt = task.times.find((ms, call) => ms > 50 && task.items[call] === item);
        if (startedAt) return startedAt < 1_000 ? 'Go on' : 'Wait';
        const endings = {
          no: 'Fail as their last attempt did',
          SkippedError: 'Fail with `SkippedError`',
        };
        return endings[endOf(item)] ?? 'Are cancelled';
      }
      return () => [
        hasFinished ? 'Finish' : 'Are cancelled',
        fateOf('retried'),
        fateOf('unstarted'),
      ];
    });
    flush();
    for (const observe of observers) expect(observe()).toEqual(printed.slice(0, 3));
  });
});
