import { EMPTY, EmptyError, from, NEVER, of } from 'rxjs';
import {
  adaptive,
  isRetryable,
  paginate,
  QueueFullError,
  settleAll,
  SkippedError,
  TaskQueue,
  TaskTimeoutError,
} from '../src';
import {
  after,
  at,
  failAfter,
  failing,
  faultyClock,
  marbles,
  now,
  record,
  reply,
  results,
  spyOnStarts,
} from './helpers';

describe('retry', () => {
  /** When the attempts start, if they fail with each of `reasons` in turn. */
  function startTimes(retry, reasons: unknown[], startAt = 0) {
    const task = spyOnStarts(failing(...reasons));
    marbles(() => at(startAt, () => record(of('a').pipe(settleAll(task, { retry })))))();
    return task.times.map((time) => time - startAt);
  }
  const steady = { retries: 1, delayMs: 7, jitter: false };

  it('backs off by the factor, up to maxDelayMs', () => {
    expect(startTimes({ retries: 3, jitter: false }, [...'xxxx'])).toEqual([0, 250, 750, 1750]);
    expect(startTimes({ ...steady, retries: 9, factor: 3, maxDelayMs: 30 }, [...'xxx'])).toEqual([
      0, 7, 28, 58,
    ]);
    expect(startTimes(0, ['x'])).toEqual([0]);
  });

  it('draws each wait with Math.random', () => {
    spyOn(Math, 'random').and.returnValue(0.2);
    expect(startTimes(2, [...'xx'])).toEqual([0, 50, 150]);
  });

  it('makes 20,000 retries without a wait, on a flat stack', () => {
    const task = failing(...Array(20_000).fill('x'));
    const { values } = record(
      of('a').pipe(settleAll(task, { retry: { retries: Infinity, delayMs: 0 } })),
    );
    expect(values[0]).toEqual(jasmine.objectContaining({ value: 'a', attempts: 20_001 }));
  });

  it('retries by default what could go better next time', () => {
    const isRetried = (reason) => startTimes(steady, [reason]).length === 2;
    const passing = [
      undefined,
      'text',
      new TaskTimeoutError(1),
      ...[0, 399, 408, 429, 500].map((status) => ({ status })),
    ];
    const lasting = [
      new SkippedError(),
      new QueueFullError(''),
      new EmptyError(),
      { status: 400 },
      { response: { status: 499 } },
    ];
    expect(passing.filter(isRetried)).toEqual(passing);
    expect(lasting.filter(isRetried)).toEqual([]);
  });

  it('asks when instead, and rejects with what that throws', () => {
    const when = jasmine.createSpy().and.returnValues(true, false);
    expect(startTimes({ ...steady, retries: 5, when }, [reply(404), 'y', 'z'])).toEqual([0, 7]);
    expect(when.calls.argsFor(1)).toEqual(['y', 2]);
    when.and.throwError(new SyntaxError());
    expect(
      results(record(of(1).pipe(settleAll(() => EMPTY, { retry: { retries: 1, when } }))).values),
    ).toEqual(['SyntaxError']);
  });

  it('exports the default test, for when to build on', () => {
    const when = (reason) => isRetryable(reason) && reason !== 'own';
    const attempts = ['x', 'own', reply(404)].map(
      (r) => startTimes({ ...steady, when }, [r]).length,
    );
    expect(attempts).toEqual([2, 1, 1]);
  });

  it(
    'waits for a when that answers later, without holding a slot of the queue',
    marbles(({ flush }) => {
      const task = spyOnStarts(failing('x'));
      const answers = [after(10, true), after(10, false), failAfter(10, 'bug'), NEVER];
      const retry = { ...steady, when: () => answers.shift() };
      const options = { retry, queue: new TaskQueue({ concurrency: 1 }), stopOn: after(50) };
      const seen = record(from('abcd').pipe(settleAll(task, options)));
      flush();
      expect([task.times, results(seen.values)]).toEqual([
        [0, 0, 0, 0, 17],
        ['a', 'x', 'bug', 'x'],
      ]);
    }),
  );

  describe('with after', () => {
    it('takes its number before the headers, for any status, and otherwise reads them', () => {
      const waitFor = (answer, reason) =>
        startTimes({ ...steady, after: () => answer }, [reason])[1];
      expect([waitFor(40, reply(429, '3')), waitFor(40, reply(400)), waitFor(-5, 'x')]).toEqual([
        40, 40, 7,
      ]);
      expect([undefined, NaN].map((none) => waitFor(none, reply(429, '3')))).toEqual([3000, 3000]);
      expect([waitFor(undefined, reply(400)), waitFor(60_001, 'x')]).toEqual([
        undefined,
        undefined,
      ]);
    });

    it(
      'holds the other starts and shrinks adaptive',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: adaptive({ min: 1, max: 2 }) });
        const limits = record(queue.state$);
        const task = spyOnStarts((item) => (item === 'b' ? failAfter(1, 'busy') : item));
        record(
          from('abc').pipe(
            settleAll(task, { concurrency: 1, queue, retry: { retries: 0, after: () => 40 } }),
          ),
        );
        flush();
        expect(task.times).toEqual([0, 0, 41]);
        expect(limits.values.map(({ concurrency }) => concurrency).join('')).toMatch(/^1+2+1/);
      }),
    );
  });

  describe('with onRetry', () => {
    it(
      'tells of each retry that is decided, and of no other failure',
      marbles(({ flush }) => {
        const onRetry = jasmine.createSpy();
        const retry = { ...steady, retries: 2, onRetry };
        const [busy, missing] = [reply(429, '1'), reply(404)];
        record(of('a').pipe(settleAll(failing('x', busy, 'z'), { retry })));
        record(of('b').pipe(settleAll(failing(missing), { retry })));
        at(2000, () => record(new TaskQueue().run((c) => failing('task')(0, c), { retry })));
        at(3000, () => record(paginate(failing('page'), { items: [] }, { retry })));
        flush();
        expect(onRetry.calls.allArgs().flat()).toEqual([
          { reason: 'x', attempt: 1, waitMs: 7, item: 'a' },
          { reason: busy, attempt: 2, waitMs: 1000, item: 'a' },
          { reason: 'task', attempt: 1, waitMs: 7, item: undefined },
          { reason: 'page', attempt: 1, waitMs: 7, item: undefined },
        ]);
      }),
    );

    it('waits for it, and rejects the item if it fails', () => {
      expect(startTimes({ ...steady, onRetry: () => after(5) }, ['x'])).toEqual([0, 12]);
      const retry = { retries: 1, onRetry: () => JSON.parse('{') };
      expect(results(record(of(1).pipe(settleAll(failing('x'), { retry }))).values)).toEqual([
        'SyntaxError',
      ]);
    });

    it('releases the body of a failed attempt after it, but not that of the last', () => {
      const responses = [1, 2, 3, 4].map(() => new Response('busy', { status: 503 }));
      const wereUsed = [];
      const onRetry = ({ reason }) => wereUsed.push((reason.value ?? reason).bodyUsed);
      const task = (_, { attempt }) =>
        attempt === 1 ? responses[0] : failing(...responses)(0, { attempt });
      const accept = ({ ok }) => ok;
      record(of(1).pipe(settleAll(task, { accept, retry: { retries: 2, delayMs: 0, onRetry } })));
      record(
        of(1).pipe(
          settleAll(failing(responses[3]), {
            retry: { retries: 1, onRetry: () => JSON.parse('{') },
          }),
        ),
      );
      expect([wereUsed, responses.map(({ bodyUsed }) => bodyUsed)]).toEqual([
        [false, false],
        [true, true, false, true],
      ]);
    });
  });

  const sunday = Date.UTC(1994, 10, 6, 8, 49, 30);
  const waits = {
    '3': 3000,
    '  3 ': 3000,
    '60': 60_000,
    '0': 7,
    'Sun, 06 Nov 1994 08:49:37 GMT': 7000,
    'Sunday, 06-Nov-94 08:49:37 GMT': 7000,
    'Sun Nov  6 08:49:37 1994': 7000,
    'Sun, 06 Nov 1994 08:00:00 GMT': 7,
    'Sunday, 06-Nov-45 08:49:37 GMT': 7,
    'Sun, 06 Foo 1994 08:49:37 GMT': 7,
    '-5': 7,
    '1e3': 7,
    '3 days': 7,
    'soon 2099': 7,
    '': 7,
    '61': undefined,
    'Sat, 06 Nov 2094 08:49:37 GMT': undefined,
    'Sunday, 06-Nov-44 08:49:37 GMT': undefined,
    ['9'.repeat(400)]: undefined,
  };
  for (const [header, waitMs] of Object.entries(waits)) {
    it(`${waitMs ? `waits ${waitMs} ms` : 'gives up'} for Retry-After: "${header.slice(0, 40)}"`, () => {
      const reason = { status: 429, headers: { 'retry-after': header } };
      expect(startTimes(steady, [reason], sunday)[1]).toBe(waitMs);
    });
  }

  it(
    'reads a Response that accept turned down',
    marbles(({ flush }) => {
      const task = spyOnStarts((status, { attempt }) => reply(attempt === 1 ? status : 200, '2'));
      record(of(500, 404).pipe(settleAll(task, { accept: ({ ok }) => ok, retry: steady })));
      flush();
      expect([task.items, task.times]).toEqual([
        [500, 404, 500],
        [0, 0, 2000],
      ]);
    }),
  );

  describe('on a 429 or 503 with Retry-After', () => {
    it(
      'holds the pipeline and its queue, and a later, shorter hold does not shorten that',
      marbles(({ flush }) => {
        const queue = new TaskQueue();
        const work = {
          a: failAfter(1, reply(429, '30')),
          b: failAfter(5, reply(503, '1')),
          c: of('c'),
        };
        const task = spyOnStarts((item) => work[item]);
        const other = spyOnStarts();
        record(from('abc').pipe(settleAll(task, { concurrency: 2, retry: 0, queue })));
        at(10, () => record(queue.run(other)));
        flush();
        expect([task.times, other.times]).toEqual([[0, 0, 30_001], [30_001]]);
      }),
    );

    it(
      'holds for maxDelayMs at most, and not without retry or for another status',
      marbles(({ flush }) => {
        const cases = [
          [429, { retries: 1, maxDelayMs: 500 }],
          [429, undefined],
          [500, 0],
        ].map(([status, retry]) => {
          const task = spyOnStarts(() => failAfter(1, reply(status, '30')));
          record(from('ab').pipe(settleAll(task, { concurrency: 1, retry })));
          return task;
        });
        flush();
        expect(cases.map(({ times }) => times[1])).toEqual([501, 1, 1]);
      }),
    );
  });

  it(
    "keeps its slot and key while it waits, and gives back the queue's slot",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const task = spyOnStarts((item, context) =>
        item === 'a1' ? failing('x')(item, context) : item,
      );
      record(
        of('a1', 'a2', 'b1').pipe(settleAll(task, { queue, retry: steady, key: ([key]) => key })),
      );
      flush();
      expect([task.items, task.times]).toEqual([
        ['a1', 'b1', 'a1', 'a2'],
        [0, 0, 7, 7],
      ]);
    }),
  );

  it(
    'settles with the last reason on a stop, and retries nothing after it',
    marbles(({ flush }) => {
      const task = spyOnStarts((ms) => failAfter(ms, `failed at ${ms}`));
      const seen = record(of(1, 5).pipe(settleAll(task, { retry: steady, stopOn: after(3) })));
      flush();
      expect(results(seen.values)).toEqual(['failed at 1', 'failed at 5']);
      expect([task.times, now()]).toEqual([[0, 0], 5]);
    }),
  );
});

describe('timeoutMs', () => {
  it(
    'does not count the time spent waiting',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      record(queue.run(() => after(500)));
      const seen = record(
        of(50, 100, 101).pipe(settleAll((ms) => after(ms, ms), { queue, timeoutMs: 100 })),
      );
      flush();
      expect(results(seen.values)).toEqual([50, 100, 'TaskTimeoutError']);
      expect(now()).toBe(750);
    }),
  );

  it(
    'counts the time that the call itself takes',
    marbles(({ flush }) => {
      const scheduler = faultyClock();
      const seen = record(
        of(1).pipe(
          settleAll(() => ((scheduler.errorMs = 80), NEVER), { timeoutMs: 100, scheduler }),
        ),
      );
      flush();
      expect(seen.endedAt).toBe(20);
    }),
  );

  it(
    'is exact for each of many attempts in a row, and leaves no timer',
    marbles(({ flush }) => {
      const durations = [...Array(150).fill(1), 0, 10, 3, 11, 10, 10, 4, 99, 2];
      const task = spyOnStarts((ms) => after(ms, ms));
      const seen = record(from(durations).pipe(settleAll(task, { concurrency: 1, timeoutMs: 10 })));
      flush();
      expect(results(seen.values)).toEqual(
        durations.map((ms) => (ms > 10 ? 'TaskTimeoutError' : ms)),
      );
      expect([task.times.slice(150), now()]).toEqual([
        [150, 150, 160, 163, 173, 183, 193, 197, 207],
        209,
      ]);
    }),
  );

  it(
    'aborts the signal with its error',
    marbles(({ flush }) => {
      let signal;
      const seen = record(
        of(1).pipe(settleAll((_, context) => (({ signal } = context), NEVER), { timeoutMs: 5 })),
      );
      flush();
      expect(signal.reason).toBe(seen.values[0].reason);
      expect(signal.reason.timeoutMs).toBe(5);
    }),
  );
});

describe('accept and onSettled', () => {
  it(
    "do not hold the queue's slot or count for the timeout",
    marbles(({ flush }) => {
      const task = spyOnStarts();
      const slow = () => after(10, true);
      const options = {
        queue: new TaskQueue({ concurrency: 1 }),
        timeoutMs: 5,
        accept: slow,
        onSettled: slow,
      };
      const seen = record(from('ab').pipe(settleAll(task, options)));
      flush();
      expect([task.times, results(seen.values), seen.endedAt]).toEqual([[0, 0], ['a', 'b'], 20]);
    }),
  );

  it(
    'are cancelled with the run, which aborts the signal only of an attempt not yet accepted',
    marbles(({ cold, expectObservable, expectSubscriptions, flush }) => {
      const hung = cold<never>('-');
      const signals: AbortSignal[] = [];
      const options = { accept: (item) => item === 'a' || hung, onSettled: () => hung };
      const task = (item, { signal }) => (signals.push(signal), item);
      expectObservable(from('ab').pipe(settleAll(task, options)), '--!').toBe('');
      expectSubscriptions(hung.subscriptions).toBe(['^-!', '^-!']);
      flush();
      expect(signals.map(({ aborted }) => aborted)).toEqual([false, true]);
    }),
  );
});
