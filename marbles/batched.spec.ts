import { from, NEVER, range } from 'rxjs';
import { batched, pull } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import { after, counter, letters, marbles, now, record, results } from './helpers';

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
});
