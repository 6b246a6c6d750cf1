import { concatMap, from, NEVER, range } from 'rxjs';
import { batched, batchedEach, pull, TaskQueue } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import { after, counter, letters, marbles, now, record, results, spyOnStarts } from './helpers';

describe('batched', () => {
  itKeepsTheCommonPromises((task, options) =>
    batched(([item], context) => task(item, context), 1, options),
  );

  const joined = { x: 'ab', y: 'cd', z: 'e' };
  const join = (batch) => batch.join('');

  it(
    'runs one task per array, one at a time by default',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const work = cold('---(x|)');
      expectObservable(
        cold('abcde|').pipe(
          batched(() => work, 2),
          letters(),
        ),
      ).toBe('----x--x--(x|)');
      expectSubscriptions(work.subscriptions).toBe(['-^--!', '----^--!', '-------^--!']);
    }),
  );

  it(
    'sends a short array when the source ends or errors',
    marbles(({ cold, expectObservable }) => {
      expectObservable(cold('abcde-|').pipe(batched(join, 2), letters())).toBe(
        '-x-y--(z|)',
        joined,
      );
      expectObservable(cold('abcde-#').pipe(batched(join, 2), letters())).toBe(
        '-x-y--(z#)',
        joined,
      );
    }),
  );

  it(
    'sends a short array maxWaitMs after its first item',
    marbles(({ cold, expectObservable }) => {
      const outcomes$ = cold('ab---c-d--e----|').pipe(
        batched(join, 3, { maxWaitMs: 3 }),
        letters(),
      );
      expectObservable(outcomes$).toBe('---x----y----z-|', joined);
    }),
  );

  it(
    'leaves no timer behind a full array or an unsubscription',
    marbles(({ cold, expectObservable, flush }) => {
      const outcomes$ = cold('abc').pipe(batched(join, 2, { maxWaitMs: 100 }), letters());
      expectObservable(outcomes$, '----!').toBe('-x', joined);
      flush();
      expect(now()).toBe(4);
    }),
  );

  it(
    'skips a part-filled array on a stop',
    marbles(({ cold, flush }) => {
      const { values } = record(cold('abc').pipe(batched(join, 2, { stopOn: after(5) })));
      flush();
      expect(results(values)).toEqual(['ab', 'SkippedError']);
      expect(values.map(({ item, index }) => [item, index])).toEqual([
        [['a', 'b'], 0],
        [['c'], 1],
      ]);
    }),
  );

  it(
    'counts the members of arrays for maxQueued',
    marbles(({ flush }) => {
      const full = record(range(20).pipe(batched(() => after(1), 2, { maxQueued: 4 })));
      const idle = record(from('abcde').pipe(batched(join, 5, { maxQueued: 2 })));
      flush();
      expect(full.error.items).toEqual([2, 3, 4, 5, 6]);
      expect(results(idle.values)).toEqual(['abcde']);
    }),
  );

  it('reads a pulled source until the next array is complete', () => {
    const ids = counter();
    record(pull(ids).pipe(batched(() => NEVER, 10, { concurrency: 2 }))).subscription.unsubscribe();
    expect(ids.read).toBe(30);
  });

  describe('with an array that is overdue while no slot is free', () => {
    function send(options, create = batched) {
      const task = spyOnStarts((batch) => after(500, batch));
      const source$ = range(1000).pipe(concatMap((id) => after(10, id)));
      const seen = record(source$.pipe(create(task, 100, { maxWaitMs: 50, ...options })));
      return { seen, task, sizes: () => task.items.map((batch) => batch.length) };
    }

    for (const create of [batched, batchedEach]) {
      it(
        `goes on filling it, in ${create.name}`,
        marbles(({ flush }) => {
          const { seen, task, sizes } = send({}, create);
          flush();
          expect(seen.endedAt).toBe(10_560);
          expect(sizes().slice(1, -1)).toEqual(Array(19).fill(50));
          expect(task.items.flat()).toEqual([...Array(1000).keys()]);
        }),
      );
    }

    it(
      'fills it no further than maxWeight',
      marbles(({ flush }) => {
        const { sizes } = send({ weight: () => 2, maxWeight: 41 });
        flush();
        expect(Math.max(...sizes())).toBe(20);
      }),
    );

    it(
      'fills it behind a rate limit, and on a busy queue',
      marbles(({ flush }) => {
        const runs = [
          send({ concurrency: Infinity, rateLimit: { limit: 1, intervalMs: 500 } }),
          send({ concurrency: 2, queue: new TaskQueue({ concurrency: 1 }) }),
        ];
        flush();
        for (const { seen } of runs) expect(seen.endedAt).toBeLessThan(11_600);
      }),
    );

    const readers = { key: () => 0, cost: () => 1, priority: () => 1 };
    for (const [option, read] of Object.entries(readers)) {
      it(
        `closes it if ${option} reads it`,
        marbles(({ flush }) => {
          const { sizes } = send({ [option]: read, queue: new TaskQueue() });
          flush();
          expect(Math.max(...sizes())).toBeLessThan(7);
        }),
      );
    }

    it(
      'sends it when a pause ends, and errors if none can',
      marbles(({ cold, flush }) => {
        const [resumed, stranded] = [cold('-----x', { x: 1 }), cold('x----|', { x: 0 })].map(
          (concurrency) =>
            record(cold('a--b').pipe(batched(join, 9, { maxWaitMs: 1, concurrency }))),
        );
        flush();
        expect(results(resumed.values)).toEqual(['ab']);
        expect(stranded.error).toBeInstanceOf(RangeError);
      }),
    );
  });
});
