import { of } from 'rxjs';
import { record } from '../marbles/helpers';
import * as bulk from '../src';

describe('bad input', () => {
  const task = () => 0;
  const queue = new bulk.TaskQueue();
  const operators = {
    settleAll: (options, work = task) => bulk.settleAll(work, options),
    sequential: (options, work = task) => bulk.sequential(work, options),
    delayedSequence: (options, work = task) => bulk.delayedSequence(work, 0, options),
    chunkedParallel: (options, work = task) => bulk.chunkedParallel(work, 1, options),
    pagedBatch: (options, work = task) => bulk.pagedBatch(() => undefined, work, options),
    batchedEach: (options, work = task) => bulk.batchedEach(work, 1, options),
    batched: (options, work = task) => bulk.batched(work, 1, options),
    inLanes: (options, work = task) => bulk.inLanes(work, 1, options),
  };

  const counts = [0, -1, 1.5, NaN, -Infinity, '4', null];
  const times = [-1, 2 ** 31, Infinity, NaN, '4'];
  const refused = {
    ordered: [1, 'false'],
    stopWhen: [true],
    stopOn: [Promise.resolve()],
    signal: [new AbortController()],
    timeoutMs: [0, ...times],
    accept: [true],
    onSettled: [{}],
    cost: [1],
    key: ['id'],
    perKey: [2, { concurrency: 0 }, { rateLimit: 1 }, { limit: 1 }, {}],
    queue: [{}],
    priority: [1, task],
    maxAhead: counts,
    maxQueued: counts,
    scheduler: [{ now: task }, { schedule: task }],
    retry: [
      -1,
      0.5,
      '3',
      true,
      [],
      {},
      { retries: 1, delayMs: -1 },
      { retries: 1, factor: 0.5 },
      { retries: 1, factor: Infinity },
      { retries: 1, maxDelayMs: Infinity },
      { retries: 1, jitter: 1 },
      { retries: 1, when: 1 },
      { retries: 1, after: 1 },
      { retries: 1, onRetry: 1 },
      { retries: 1, delay: 1 },
    ],
    rateLimit: [
      5,
      { limit: 1 },
      { intervalMs: 1 },
      { limit: Infinity, intervalMs: 1 },
      { limit: 1, intervalMs: 0 },
      ...[0, 1.5, Infinity, true].map((burst) => ({ limit: 1, intervalMs: 1, burst })),
      ...['requests', null].map((counts) => ({ limit: 1, intervalMs: 1, counts })),
      [{ limit: 1, intervalMs: 1 }, { limit: 1 }],
      [undefined],
    ],
    concurency: [4],
  };

  for (const [name, create] of Object.entries(operators)) {
    it(`to ${name} throws at once, naming it and the option`, () => {
      for (const [option, values] of Object.entries(refused)) {
        for (const value of values) {
          expect(() => create({ [option]: value }))
            .withContext(`${option}: ${JSON.stringify(value)}`)
            .toThrowError(new RegExp(`^${name}: (?=.*${option}).* must be .*; got .`));
        }
      }
      expect(() => create(null)).toThrowError(
        TypeError,
        `${name}: options must be an object; got null`,
      );
      expect(() => create({}, 'upload')).toThrowError(
        TypeError,
        `${name}: task must be a function; got "upload"`,
      );
    });

    it(`does not include, for ${name}, the ends of each range or options left undefined`, () => {
      const leftOut = Object.fromEntries(Object.keys(refused).map((option) => [option, undefined]));
      const ends = {
        timeoutMs: 2 ** 31 - 1,
        retry: Infinity,
        maxAhead: Infinity,
        maxQueued: 1,
        queue,
        priority: -1.5,
      };
      for (const options of [
        leftOut,
        ends,
        { retry: { retries: 0, delayMs: 0, factor: 1, when: undefined } },
      ]) {
        expect(record(of(1).pipe(create(options))).endedAt).toBeDefined();
      }
    });
  }

  const own: [string, unknown[], (value) => unknown][] = [
    [
      'settleAll: options.concurrency',
      [...counts, { min: 1, max: 2 }],
      (concurrency) => operators.settleAll({ concurrency }),
    ],
    [
      'settleAll: options.priority',
      [NaN, '1'],
      (priority) => operators.settleAll({ priority, queue }),
    ],
    ['sequential: options keys', [2], (concurrency) => operators.sequential({ concurrency })],
    ['delayedSequence: delayMs', [...times, undefined], (ms) => bulk.delayedSequence(task, ms)],
    ['chunkedParallel: size', [...counts, Infinity], (size) => bulk.chunkedParallel(task, size)],
    [
      'chunkedParallel: options.delayMs',
      times,
      (delayMs) => operators.chunkedParallel({ delayMs }),
    ],
    ['pagedBatch: fetchPage', [undefined], (fetchPage) => bulk.pagedBatch(fetchPage, task)],
    ['pagedBatch: options.maxPages', counts, (maxPages) => operators.pagedBatch({ maxPages })],
    [
      'pagedBatch: options.prefetch',
      [-1, Infinity],
      (prefetch) => operators.pagedBatch({ prefetch }),
    ],
    ['pagedBatch: options.onPage', [1], (onPage) => operators.pagedBatch({ onPage })],
    ['batched: size', [...counts, Infinity], (size) => bulk.batched(task, size)],
    ['batched: options.maxWaitMs', times, (maxWaitMs) => operators.batched({ maxWaitMs })],
    ['batchedEach: size', counts, (size) => bulk.batchedEach(task, size)],
    ['batchedEach: options.itemOf', ['id'], (itemOf) => operators.batchedEach({ itemOf })],
    ['batchedEach: options.splitWhen', [true], (splitWhen) => operators.batchedEach({ splitWhen })],
    [
      'batched: options keys',
      ['itemOf', 'splitWhen'],
      (name) => operators.batched({ [name]: task }),
    ],
    ['batchLoader: task', [undefined, 'get'], (work) => bulk.batchLoader(work, 1)],
    ['batchLoader: size', [...counts, Infinity, undefined], (size) => bulk.batchLoader(task, size)],
    ['batchLoader: options', [null, 4], (options) => bulk.batchLoader(task, 1, options)],
    [
      'batchLoader: options keys',
      ['ordered', 'stopWhen', 'stopOn', 'signal', 'accept', 'onSettled', 'cost', 'key', 'maxAhead'],
      (name) => bulk.batchLoader(task, 1, { [name]: task }),
    ],
    [
      'batchLoader: options.priority',
      [task, NaN],
      (priority) => bulk.batchLoader(task, 1, { priority, queue }),
    ],
    ...Object.entries({
      concurrency: counts,
      maxWaitMs: times,
      weight: [1, task],
      maxWeight: [0, 5],
      itemOf: ['id'],
      splitWhen: [true],
      retry: [-1],
      timeoutMs: [0],
      rateLimit: [5],
      queue: [{}],
      maxQueued: counts,
      scheduler: [{}],
    }).map(([name, values]) => [
      `batchLoader: options.${name}`,
      values,
      (value) => bulk.batchLoader(task, 1, { [name]: value }),
    ]),
    ['batched: options.weight', [1, task], (weight) => operators.batched({ weight })],
    ['batched: options.maxWeight', [0, NaN, 5], (maxWeight) => operators.batched({ maxWeight })],
    [
      'toAsyncIterable: options.prefetch',
      [-1, '1'],
      (prefetch) => bulk.toAsyncIterable(of(1), { prefetch }),
    ],
    ['TaskQueue: options.timeoutMs', [0], (timeoutMs) => new bulk.TaskQueue({ timeoutMs })],
    ['TaskQueue: options.retry', [-1], (retry) => new bulk.TaskQueue({ retry })],
    ['TaskQueue: options.perKey', [2], (perKey) => new bulk.TaskQueue({ perKey })],
    ['TaskQueue: options.breaker', [true], (breaker) => new bulk.TaskQueue({ breaker })],
    ...['failures', 'restMs', 'maxRestMs', 'giveUpMs', 'when'].map((name) => [
      `TaskQueue: options.breaker.${name}`,
      [-1, '1'],
      (value) => new bulk.TaskQueue({ breaker: { [name]: value } }),
    ]),
    ['TaskQueue.add: options.accept', [true], (accept) => queue.add(task, { accept })],
    ['inLanes: lanes', [...counts, Infinity], (lanes) => bulk.inLanes(task, lanes)],
    ['inLanes: options.strategy', ['toString', 1], (strategy) => operators.inLanes({ strategy })],
    ['adaptive: options.min', counts, (min) => bulk.adaptive({ min, max: 9 })],
    ['adaptive: options.max', [1, '9'], (max) => bulk.adaptive({ min: 2, max })],
    ['progress: options.total', [-1, NaN], (total) => bulk.progress({ total })],
    ['pull: source', [undefined, 5, {}, of(1), Promise.resolve([])], bulk.pull],
    ['unfold: step', [1], (step) => bulk.unfold(0, step)],
    ['paginate: fetchPage', [1], (fetchPage) => bulk.paginate(fetchPage, 0)],
    [
      'paginate: options.priority',
      [1],
      (priority) => bulk.paginate(() => undefined, 0, { priority }),
    ],
    ['toAsyncIterable: observable', [[]], bulk.toAsyncIterable],
    [
      'TaskQueue: options.concurrency',
      [...counts, of(1)],
      (concurrency) => new bulk.TaskQueue({ concurrency }),
    ],
    ['TaskQueue: options.gates', [task, [task, 1]], (gates) => new bulk.TaskQueue({ gates })],
    ['TaskQueue.resize: concurrency', counts, (n) => queue.resize(n)],
    ['TaskQueue.add: work', [Promise.resolve()], (work) => queue.add(work)],
    ['TaskQueue.add: options.cost', [-1, Infinity], (cost) => queue.add(task, { cost })],
    ['TaskQueue.run: options.priority', [NaN, task], (priority) => queue.run(task, { priority })],
    ['TaskQueue.run: options.delayMs', times, (delayMs) => queue.run(task, { delayMs })],
  ];
  for (const [label, values, create] of own) {
    it(`is refused as ${label}`, () => {
      for (const value of values)
        expect(() => create(value)).toThrowError(new RegExp(`^${label} must be .+; got .`));
    });
  }

  it('is a TypeError if of the wrong kind, a RangeError if out of range, and says what is accepted', () => {
    const accepts =
      'settleAll: options.concurrency must be a whole number from 1 or Infinity, an Observable or adaptive()';
    expect(() => operators.settleAll({ concurrency: '4' })).toThrowError(
      TypeError,
      `${accepts}; got "4"`,
    );
    expect(() => operators.settleAll({ concurrency: 4n })).toThrowError(
      TypeError,
      `${accepts}; got 4n`,
    );
    expect(() => operators.settleAll({ concurrency: 0 })).toThrowError(
      RangeError,
      `${accepts}; got 0`,
    );
    expect(() => bulk.pull(5 as never)).toThrowError(
      TypeError,
      /an iterable, an async iterable or a ReadableStream/,
    );
  });

  const lateAnswers = {
    'settleAll: the result of stopWhen': (stopWhen) => operators.settleAll({ stopWhen }),
    'settleAll: the result of key': (key) => operators.settleAll({ key }),
    'settleAll: the result of cost': (cost) => operators.settleAll({ cost }),
    'settleAll: the result of priority': (priority) => operators.settleAll({ priority, queue }),
    'inLanes: the result of strategy': (strategy) => operators.inLanes({ strategy }),
    'batched: the result of weight': (weight) => operators.batched({ weight, maxWeight: 1 }),
    'The result of retry.after': (after) =>
      operators.settleAll({ retry: { retries: 1, after } }, () => JSON.parse('{')),
  };
  for (const [label, create] of Object.entries(lateAnswers)) {
    it(`is an answer for later as ${label}`, () => {
      const answers = { 'a promise': () => Promise.reject(), 'an Observable': () => of(0) };
      for (const [got, callback] of Object.entries(answers)) {
        if (got === 'an Observable' && label.endsWith('key')) continue;
        const { values, error } = record(of(1).pipe(create(callback)));
        expect(values.length).toBe(1);
        expect(error ?? values[0].reason).toEqual(
          new TypeError(`${label} must be given at once; got ${got}`),
        );
      }
    });
  }

  it('from a function given to pull errors the stream', () => {
    expect(String(record(bulk.pull(() => 5 as never)).error)).toMatch(
      /TypeError: pull: the result of source must be/,
    );
  });
});
