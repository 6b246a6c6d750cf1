import { filter, from, map, NEVER, of, range, Subject } from 'rxjs';
import { batched, batchedEach, isRejected, progress, pull, TaskQueue } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import {
  after,
  at,
  failAfter,
  letters,
  marbles,
  now,
  record,
  reply,
  results,
  spyOnStarts,
} from './helpers';

describe('batchedEach', () => {
  itKeepsTheCommonPromises(
    (task, { accept, ...options } = {}) =>
      batchedEach(
        ([item], context) => {
          const result = task(item, context);
          return result?.pipe ? result.pipe(map((value) => [value])) : [result];
        },
        1,
        { ...options, accept: accept && (([value]) => accept(value)) },
      ),
    { unaccepted: ['b'] },
  );

  const refusal = (status: number, retryAfter?: string) =>
    Object.assign(new Error(String(status)), { response: reply(status, retryAfter) });
  /** A server that answers after 10 ms, and fails each member with the next of its `faults`. */
  const server = (faults: Record<string, unknown[]>) =>
    spyOnStarts((batch) =>
      after(
        10,
        batch.map((item) => faults[item]?.shift() ?? item),
      ),
    );
  const sent = (task) => task.items.map((batch) => batch.join(''));
  const retry = { retries: 2, delayMs: 5, jitter: false };

  it('gives each member an outcome of its own, which progress counts', () => {
    const error = new Error('no');
    const task = (batch) => batch.map((item) => (item === 'b' ? error : item.toUpperCase()));
    const { values } = record(from('abc').pipe(batchedEach(task, 2), progress({ total: 3 })));
    expect(values.map(({ outcome }) => outcome).slice(1)).toEqual([
      { status: 'fulfilled', value: 'A', item: 'a', index: 0, attempts: 1 },
      { status: 'rejected', reason: error, item: 'b', index: 1, attempts: 1 },
      { status: 'fulfilled', value: 'C', item: 'c', index: 2, attempts: 1 },
    ]);
    expect(values.at(-1).fraction).toBe(1);
  });

  it(
    'retries only the members that are worth it, and counts attempts for each',
    marbles(({ flush }) => {
      const faults = {
        b: [refusal(500)],
        c: [refusal(404)],
        d: [500, 501, 502].map((n) => refusal(n)),
      };
      const task = server(faults);
      const onRetry = jasmine.createSpy();
      const seen = record(
        from('abcde').pipe(batchedEach(task, 4, { retry: { ...retry, onRetry } })),
      );
      flush();
      expect([sent(task), task.times]).toEqual([
        ['abcd', 'bd', 'd', 'e'],
        [0, 15, 35, 45],
      ]);
      expect(seen.values.map(({ value, reason }) => value ?? reason.message)).toEqual([
        ...['a', 'b', '404', '502', 'e'],
      ]);
      expect(seen.values.map(({ attempts }) => attempts)).toEqual([1, 2, 1, 3, 1]);
      expect(onRetry.calls.allArgs().map(([{ item }]) => item.join(''))).toEqual(['bd', 'd']);
    }),
  );

  it(
    'emits a member as soon as order allows, not when its batch is done',
    marbles(({ expectObservable }) => {
      const run = (ordered) =>
        from('abc').pipe(
          batchedEach(server({ b: [refusal(500)] }), 3, { retry, ordered }),
          letters(),
        );
      expectObservable(run(true)).toBe('10ms a 14ms (bc|)');
      expectObservable(run(false)).toBe('10ms (ac) 11ms (b|)');
    }),
  );

  it(
    'fails or retries all the members of a call that fails',
    marbles(({ flush }) => {
      const when = jasmine.createSpy().and.returnValues(true, false);
      const task = spyOnStarts((_, { attempt }) => failAfter(1, `down ${attempt}`));
      const seen = record(from('ab').pipe(batchedEach(task, 2, { retry: { ...retry, when } })));
      flush();
      expect([sent(task), results(seen.values)]).toEqual([
        ['ab', 'ab'],
        ['down 2', 'down 2'],
      ]);
    }),
  );

  it('rejects the members of a result of another length, unretried', () => {
    const answers = [[1], 'no', [1, 2]];
    const { values } = record(
      from('abcdef').pipe(batchedEach(() => answers.shift(), 2, { retry })),
    );
    expect(results(values)).toEqual([...Array(4).fill('TypeError'), 1, 2]);
    expect([values[0].reason.message, values[2].reason.message]).toEqual([
      'batchedEach: the result of task must be an array of length 2, like its batch; got one of length 1',
      'batchedEach: the result of task must be an array of length 2, like its batch; got "no"',
    ]);
  });

  it(
    'keeps the longest wait that any member asks for',
    marbles(({ flush }) => {
      const task = server({ a: [refusal(500)], b: [refusal(429, '3')], c: [refusal(429, '1')] });
      record(from('abc').pipe(batchedEach(task, 3, { retry })));
      flush();
      expect(task.times).toEqual([0, 3010]);
    }),
  );

  it(
    'does not make the others share the fate, or the wait, of a member that is not retried',
    marbles(({ flush }) => {
      const tasks = [refusal(500, '3600'), refusal(404, '50')].map((hopeless) => {
        const task = server({ a: [hopeless], b: [refusal(500)] });
        record(from('abc').pipe(batchedEach(task, 3, { retry })));
        return task;
      });
      flush();
      for (const task of tasks)
        expect([sent(task), task.times]).toEqual([
          ['abc', 'b'],
          [0, 15],
        ]);
    }),
  );

  it('emits the final failure of a member when an earlier one aborts the signal', () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, stopWhen: () => (controller.abort(), false) };
    const seen = record(from('abc').pipe(batchedEach(() => [0, new Error(), 2], 3, options)));
    expect(results(seen.values)).toEqual([0, 'Error', 2]);
  });

  it(
    'asks when about each failure, waits for its answers, and rejects with what it throws',
    marbles(({ flush }) => {
      const task = server({ a: [refusal(404)], b: [refusal(500)], c: [refusal(501)] });
      const answers = { 404: after(7, true), 500: of(false), 501: failAfter(1, 'bug') };
      const when = ({ message }) => answers[message];
      const seen = record(from('abc').pipe(batchedEach(task, 3, { retry: { ...retry, when } })));
      flush();
      expect([sent(task), task.times[1]]).toEqual([['abc', 'a'], 22]);
      expect(results(seen.values)).toEqual(['a', 'Error', 'bug']);
    }),
  );

  it(
    'spends on a retry the cost of what it sends',
    marbles(({ flush }) => {
      const task = server({ a: [refusal(500)] });
      const rateLimit = { limit: 4, intervalMs: 1000 };
      record(
        from('abc').pipe(batchedEach(task, 3, { retry, rateLimit, cost: ({ length }) => length })),
      );
      flush();
      expect(task.times).toEqual([0, 15]);
    }),
  );

  it(
    "shows stopWhen and onSettled each member's outcome, and skips member by member",
    marbles(({ flush }) => {
      const hooked = spyOnStarts(({ item }) => (item === 'a' ? failAfter(3, 'full') : after(5)));
      const options = { onSettled: hooked, stopWhen: ({ item }) => item === 'b' };
      const seen = record(from('abcd').pipe(batchedEach(server({}), 2, options)));
      flush();
      expect(hooked.items.map(({ value }) => value)).toEqual(['a', 'b']);
      expect(results(seen.values)).toEqual(['HookError', 'b', 'SkippedError', 'SkippedError']);
      expect([seen.values.map(({ index }) => index), seen.endedAt]).toEqual([[0, 1, 2, 3], 15]);
    }),
  );

  it(
    'loses no member to a stop between attempts, or in the middle of a batch',
    marbles(({ flush }) => {
      const runs = [{ stopOn: after(12) }, { stopWhen: () => true }, { stopWhen: isRejected }].map(
        (stop) => {
          const task = server({ b: [refusal(500)], d: [refusal(404)] });
          return record(from('abcd').pipe(batchedEach(task, 4, { retry, ...stop })));
        },
      );
      flush();
      for (const { values } of runs)
        expect(values.map(({ value, reason }) => value ?? reason.message)).toEqual([
          'a',
          '500',
          'c',
          '404',
        ]);
    }),
  );

  it(
    'hides no member that succeeded when its signal aborts',
    marbles(({ flush }) => {
      const [late, early] = [new AbortController(), new AbortController()];
      const run = (options) =>
        record(
          from('abc').pipe(batchedEach(server({ a: [refusal(500)] }), 3, { retry, ...options })),
        );
      const runs = [
        run({ signal: late.signal }),
        run({ signal: early.signal, onSettled: () => early.abort('enough') }),
      ];
      at(12, () => late.abort('enough'));
      flush();
      for (const { values, error } of runs)
        expect([results(values), error]).toEqual([['b', 'c'], 'enough']);
    }),
  );

  it(
    "does not open a queue's breaker while some members succeed",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 1 } });
      record(from('abcd').pipe(batchedEach(server({ a: [refusal(503)] }), 2, { queue })));
      flush();
      expect(now()).toBe(20);
    }),
  );

  for (const hookMs of [0, 5, 1000, 1010, 3000]) {
    it(
      `keeps its slot for an onSettled of ${hookMs} ms, while the rest of the batch waits for its key`,
      marbles(({ flush }) => {
        const busy = Object.assign(new Error(), { status: 429, headers: { 'retry-after': '1' } });
        const task = spyOnStarts((batch, { attempt }) =>
          after(
            10,
            batch.map((member) => (member === 'b' && attempt === 1 ? busy : member)),
          ),
        );
        const seen = record(
          from('abcd').pipe(
            batchedEach(task, 2, {
              key: ([first]) => first < 'c',
              perKey: { concurrency: 2 },
              retry: { retries: 1, delayMs: 0 },
              onSettled: ({ item }) => item === 'a' && after(hookMs),
            }),
          ),
        );
        flush();
        expect(results(seen.values)).toEqual([...'abcd']);
        expect(seen.values.map(({ attempts }) => attempts)).toEqual([1, 2, 1, 1]);
        expect(task.times[1]).toBe(10 + hookMs);
        expect(task.times[task.items.findIndex((batch) => `${batch}` === 'b')]).toBeGreaterThan(
          1009,
        );
        expect(seen.endedAt).toBeDefined();
      }),
    );
  }
});

for (const [name, operator] of Object.entries({ batched, batchedEach })) {
  describe(`the arrays of ${name}`, () => {
    const weight = (n: number) => n;

    it('go before the member that would take them past maxWeight, or alone', () => {
      const task = spyOnStarts((batch) => batch);
      const source = new Subject<number>();
      record(source.pipe(operator(task, 3, { weight, maxWeight: 10 })));
      for (const n of [4, 6, 1, 1, 1, 2, 11]) source.next(n);
      expect(task.items).toEqual([[4, 6], [1, 1, 1], [2], [11]]);
    });

    it('leave out a member that cannot be weighed, which fails in its place', () => {
      const task = spyOnStarts((batch) => batch);
      const { values } = record(of(1, NaN, 2).pipe(operator(task, 3, { weight, maxWeight: 10 })));
      expect(task.items).toEqual([[1], [2]]);
      expect(values.map(({ attempts }) => attempts)).toEqual([1, 0, 1]);
      expect(values[1].reason.message).toMatch(`^${name}: the result of weight must be .*got NaN`);
    });

    it('are whole for a retry and for the outcome, whatever the callbacks did to them', () => {
      const drain = (batch) => batch.splice(0);
      const task = jasmine.createSpy().and.callFake((batch, { attempt }) => {
        const members = drain(batch);
        if (attempt === 1) throw 'once';
        return members;
      });
      const count = (batch) => drain(batch).length;
      const options = { key: count, cost: count, priority: count, queue: new TaskQueue() };
      const { values } = record(
        from('ab').pipe(
          operator(task, 2, {
            ...options,
            accept: (_, batch) => count(batch) === 2,
            retry: { retries: 1, delayMs: 0, onRetry: ({ item }) => drain(item) },
          }),
        ),
      );
      expect(values.flatMap(({ value }) => value)).toEqual(['a', 'b']);
      expect(values.flatMap(({ item }) => item)).toEqual(['a', 'b']);
    });

    it(
      'never overflow behind pull, though one is larger than maxQueued and has to wait',
      marbles(({ flush }) => {
        const limits = [
          { rateLimit: { limit: 1, intervalMs: 10 } },
          { queue: new TaskQueue({ concurrency: 1 }), concurrency: 3 },
          { key: () => 0, concurrency: 3 },
        ];
        const runs = limits.map((limit) =>
          record(
            pull(Array(50).keys()).pipe(
              operator((batch) => after(1, batch), 10, { maxQueued: 5, ...limit }),
              filter(({ status }) => status === 'fulfilled'),
            ),
          ),
        );
        const pushed = record(
          range(50).pipe(operator(() => NEVER, 10, { maxQueued: 5, timeoutMs: 1 })),
        );
        flush();
        expect(
          runs.map(({ values, error }) => error ?? values.flatMap(({ item }) => item).length),
        ).toEqual([50, 50, 50]);
        expect(pushed.error.items).toEqual([10, 11, 12, 13, 14, 15]);
      }),
    );
  });
}
