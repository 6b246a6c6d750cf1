import { from, NEVER, of, range, take } from 'rxjs';
import { inLanes, pull, settleAll, TaskQueue } from '../src';
import {
  after,
  at,
  counter,
  failAfter,
  failing,
  marbles,
  now,
  record,
  reply,
  results,
  spyOnStarts,
  startsOf,
} from './helpers';

describe('perKey', () => {
  const key = ([letter]: string) => letter;

  /** Each way of running items under `limits`, of which `concurrency` is the overall one. */
  const users = {
    'an operator': (items, task, limits, options = {}) =>
      record(from(items).pipe(settleAll(task, { key, ...limits, ...options }))),
    "a queue's tasks"(items, task, limits, { cost, ...options } = {}) {
      const queue = new TaskQueue(limits);
      const run = (item) =>
        queue.run((context) => task(item, context), {
          key: key(item),
          cost: cost?.(item),
          ...options,
        });
      return record(from(items).pipe(settleAll(run)));
    },
    'an operator on a queue': (items, task, limits, options = {}) =>
      record(
        from(items).pipe(
          settleAll(task, {
            key,
            perKey: { concurrency: Infinity },
            queue: new TaskQueue(limits),
            ...options,
          }),
        ),
      ),
  };

  for (const [user, run] of Object.entries(users)) {
    describe(`for ${user}`, () => {
      it(
        'runs that many of each key, in order, inside the overall limit',
        marbles(({ flush }) => {
          const task = spyOnStarts(() => after(10));
          run(['a1', 'a2', 'a3', 'a4', 'b1'], task, { concurrency: 3, perKey: { concurrency: 2 } });
          flush();
          expect(startsOf(task)).toEqual({ a1: 0, a2: 0, b1: 0, a3: 10, a4: 10 });
        }),
      );

      it(
        "keeps each key's rate, with no slot for an item that waits",
        marbles(({ flush }) => {
          const task = spyOnStarts(() => after(10));
          const perKey = { rateLimit: { limit: 1, intervalMs: 100 } };
          run(['a1', 'a2', 'b1', 'b2', 'c1'], task, { concurrency: 1, perKey });
          flush();
          expect(startsOf(task)).toEqual({ a1: 0, b1: 10, c1: 20, a2: 100, b2: 110 });
          expect(now()).toBe(120);
        }),
      );

      it(
        'counts retries for the rate, and lets no new item starve one',
        marbles(({ flush }) => {
          const task = spyOnStarts((item, context) =>
            item === 'a1' ? failing('x')(item, context) : item,
          );
          const perKey = { concurrency: 9, rateLimit: { limit: 1, intervalMs: 100 } };
          const retry = { retries: 1, delayMs: 5, jitter: false };
          run(['a1', 'a2', 'a3'], task, { perKey }, { retry });
          flush();
          expect([task.items, task.times]).toEqual([
            ['a1', 'a1', 'a2', 'a3'],
            [0, 100, 200, 300],
          ]);
        }),
      );

      it(
        'holds only the key whose server said to wait, even after its task has failed for good',
        marbles(({ flush }) => {
          const task = spyOnStarts((item) =>
            item === 'a1' ? failAfter(1, reply(429, '2')) : after(10),
          );
          run(['a1', 'a2', 'b1', 'b2'], task, { concurrency: 1, perKey: {} }, { retry: 0 });
          flush();
          expect(startsOf(task)).toEqual({ a1: 0, b1: 1, b2: 11, a2: 2001 });
        }),
      );

      it(
        "takes no slot for the retries that wait for their key's server",
        marbles(({ flush }) => {
          const task = spyOnStarts((item, { attempt }) =>
            item < 'b' && attempt === 1 ? failAfter(1, reply(429, '30')) : after(10, item),
          );
          const limits = { concurrency: 2, perKey: { concurrency: 2 } };
          const seen = run(['a1', 'a2', 'b1'], task, limits, { retry: 1 });
          flush();
          expect(startsOf(task)).toEqual({ b1: 1, a1: 30_001, a2: 30_001 });
          expect(results(seen.values)).toEqual(['a1', 'a2', 'b1']);
        }),
      );

      it(
        "weighs starts by cost, and rejects one above the key's rate",
        marbles(({ flush }) => {
          const task = spyOnStarts();
          const perKey = { rateLimit: { limit: 3, intervalMs: 100 } };
          const seen = run(['a2', 'a4', 'a1', 'a3'], task, { perKey }, { cost: ([, n]) => +n });
          flush();
          expect(results(seen.values)).toEqual(['a2', 'RangeError', 'a1', 'a3']);
          expect(task.times).toEqual([0, 0, 100]);
        }),
      );

      it(
        'leaves no timer when cancelled',
        marbles(({ flush }) => {
          const perKey = { rateLimit: { limit: 1, intervalMs: 100 } };
          const { subscription } = run(['a1', 'a2'], (item) => item, { perKey });
          at(5, () => subscription.unsubscribe());
          flush();
          expect(now()).toBe(5);
        }),
      );
    });
  }

  it(
    "shares a queue's limits between pipelines, and remembers an idle key's window",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ perKey: { rateLimit: { limit: 1, intervalMs: 100 } } });
      const task = spyOnStarts();
      const start = (item) => record(of(item).pipe(settleAll(task, { key, queue })));
      start('a1');
      at(50, () => ['b1', 'a2'].forEach(start));
      at(500, () => start('a3'));
      flush();
      expect(startsOf(task)).toEqual({ a1: 0, b1: 50, a2: 100, a3: 500 });
    }),
  );

  it("runs one item of a key at a time on a queue's wider perKey, unless it has its own", () => {
    const queue = new TaskQueue({ perKey: { concurrency: 3 } });
    const started = [undefined, { concurrency: 2 }].map((perKey, n) => {
      const task = spyOnStarts(() => NEVER);
      record(range(5).pipe(settleAll(task, { key: () => n, perKey, queue })));
      return task.items.length;
    });
    expect(started).toEqual([1, 2]);
  });

  it('keeps the keys of two pipelines apart on a queue without perKey', () => {
    const queue = new TaskQueue();
    const task = spyOnStarts(() => NEVER);
    for (const item of ['a1', 'a2']) record(of(item).pipe(settleAll(task, { key, queue })));
    expect(task.items).toEqual(['a1', 'a2']);
  });

  it(
    "lets a server's wait hold every key without perKey, or for a task without a key",
    marbles(({ flush }) => {
      const work = (item) => (item === 'a1' ? failAfter(1, reply(429, '2')) : item);
      const [piped, queued] = [spyOnStarts(work), spyOnStarts(work)];
      record(of('a1', 'b1').pipe(settleAll(piped, { key, concurrency: 1, retry: 0 })));
      const queue = new TaskQueue({ concurrency: 1, perKey: {}, retry: 0 });
      record(queue.run(() => queued('a1')));
      record(queue.run(() => queued('b1'), { key: 'b' }));
      flush();
      expect([piped.times[1], queued.times[1]]).toEqual([2001, 2001]);
    }),
  );

  it(
    'skips an item that waits for its rate on a stop, in a lane too',
    marbles(({ flush }) => {
      const perKey = { rateLimit: { limit: 1, intervalMs: 100 } };
      const options = { key, perKey, stopOn: after(5) };
      const seen = record(of('a1', 'a2', 'a3', 'b1').pipe(inLanes((item) => item, 1, options)));
      flush();
      expect(results(seen.values)).toEqual(['a1', 'SkippedError', 'SkippedError', 'b1']);
      expect(now()).toBe(5);
    }),
  );

  it(
    'counts the attempts of a retry that gave its slot back, and settles it on a stop',
    marbles(({ flush }) => {
      const busy = reply(429, '1');
      const onSettled = jasmine.createSpy();
      const options = { key, perKey: {}, concurrency: 1, retry: 2, maxQueued: 1 };
      const task = (item) => (item === 'a1' ? failAfter(1, busy) : after(10, item));
      const spent = record(of('a1').pipe(settleAll(task, options)));
      const stopped = record(
        of('a1', 'b1').pipe(settleAll(task, { ...options, onSettled, stopOn: after(5) })),
      );
      flush();
      expect([spent.values[0].attempts, spent.endedAt]).toEqual([3, 2003]);
      expect([results(stopped.values), stopped.values[0].attempts]).toEqual([[busy, 'b1'], 1]);
      expect([onSettled.calls.count(), stopped.endedAt]).toEqual([2, 11]);
    }),
  );

  it(
    'does not keep a retry that gave its slot back behind an item that maxAhead holds',
    marbles(({ flush }) => {
      const task = spyOnStarts((item, { attempt }) =>
        item === 'c' && attempt === 1
          ? failAfter(1, reply(429, '1'))
          : after(item === 'a' ? 9000 : 2),
      );
      record(
        of('a', 'b1', 'b2', 'c').pipe(settleAll(task, { key, perKey: {}, maxAhead: 1, retry: 1 })),
      );
      flush();
      expect(startsOf(task)).toEqual({ a: 0, b1: 0, c: 1001, b2: 9000 });
    }),
  );

  it(
    'skips at once an item that is sent back to wait just as the run stops',
    marbles(({ flush }) => {
      const options = {
        key,
        perKey: { rateLimit: { limit: 1, intervalMs: 60_000 } },
        stopWhen: ({ item }) => item === 'b1',
        queue: new TaskQueue({ concurrency: 1 }),
      };
      const task = (item) => (item === 'a1' ? after(1, item) : item);
      const seen = record(of('a1', 'b1', 'a2').pipe(settleAll(task, options)));
      flush();
      expect([results(seen.values), now()]).toEqual([['a1', 'b1', 'SkippedError'], 1]);
    }),
  );

  it(
    "does not let one key's wait in a queue stop a pulled source",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ perKey: { rateLimit: { limit: 1, intervalMs: 100 } } });
      const task = spyOnStarts();
      record(pull(['a1', 'a2', 'a3', 'b1']).pipe(settleAll(task, { queue, key })));
      flush();
      expect(startsOf(task)).toEqual({ a1: 0, b1: 0, a2: 100, a3: 200 });
    }),
  );

  it(
    'keeps backpressure behind pull',
    marbles(() => {
      const ids = counter();
      const perKey = { concurrency: 2, rateLimit: { limit: 1, intervalMs: 100 } };
      const work = settleAll((id) => id, { key: (id) => id % 5, perKey, ordered: false });
      record(pull(ids).pipe(take(5000), work)).subscription.unsubscribe();
      expect(ids.read).toBe(1005);
    }),
  );

  it('serves 100,000 synchronous items with a key each', () => {
    const perKey = { rateLimit: { limit: 1, intervalMs: 60_000 } };
    const seen = record(range(100_000).pipe(settleAll((n) => n, { key: (n) => n, perKey })));
    expect([seen.values.length, seen.error]).toEqual([100_000, undefined]);
  });
});
