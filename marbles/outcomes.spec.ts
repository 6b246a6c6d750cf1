import { EMPTY, from, of, partition } from 'rxjs';
import {
  allValues,
  BatchError,
  isFulfilled,
  isRejected,
  progress,
  sequential,
  settleAll,
  summarize,
  values,
} from '../src';
import * as bulk from '../src';
import { after, failAfter, marbles, record } from './helpers';

describe('reading outcomes', () => {
  const mixed$ = () => of(after(1, 'a'), failAfter(3, 'error'), after(4, 'c')).pipe(settleAll());

  it(
    'isFulfilled and isRejected split them',
    marbles(({ flush }) => {
      const counts = [isFulfilled, isRejected].map((guard) =>
        record(partition(mixed$(), guard)[0]),
      );
      flush();
      expect(counts.map((seen) => seen.values.map(({ index }) => index))).toEqual([[0, 2], [1]]);
    }),
  );

  it(
    'values errors at the first rejection, which cancels the rest',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const slow = cold('-');
      expectObservable(of(after(1, 'a'), cold('---#'), slow).pipe(settleAll(), values())).toBe(
        '-a-#',
      );
      expectSubscriptions(slow.subscriptions).toBe('^--!');
    }),
  );

  it(
    'allValues gives one array, or waits for all and gives a BatchError',
    marbles(({ expectObservable, flush }) => {
      expectObservable(of(after(2, 'a'), 'b').pipe(settleAll(), allValues())).toBe('--(x|)', {
        x: ['a', 'b'],
      });
      expectObservable(EMPTY.pipe(allValues())).toBe('(x|)', { x: [] });
      const seen = record(
        of(failAfter(1, 'first'), 'fine', mixed$().pipe(allValues())).pipe(
          settleAll(),
          allValues(),
        ),
      );
      flush();
      expect(seen.error).toBeInstanceOf(BatchError);
      expect(seen.error).toBeInstanceOf(AggregateError);
      expect([seen.error.errors, seen.error.outcomes.length, seen.endedAt]).toEqual([
        ['first', 'error'],
        3,
        4,
      ]);
      expect(seen.error.message).toBe('2 of 3 items failed: first');
    }),
  );

  it(
    'summarize counts them, for each subscription',
    marbles(({ expectObservable }) => {
      const summary$ = mixed$().pipe(summarize());
      const summary = { s: { total: 3, fulfilled: 2, rejected: 1, durationMs: 4 } };
      expectObservable(summary$).toBe('----(s|)', summary);
      expectObservable(summary$, '--^').toBe('------(s|)', summary);
    }),
  );

  it(
    'progress reports at once and after each, with rate and ETA',
    marbles(({ flush }) => {
      const task = (item) => (item === 'b' ? failAfter(250, 'no') : after(250));
      const seen = record(from('abcd').pipe(sequential(task), progress({ total: 4 })));
      flush();
      const unknown = { perSecond: undefined, etaMs: undefined, outcome: undefined };
      expect(seen.values[0]).toEqual({
        settled: 0,
        fulfilled: 0,
        rejected: 0,
        total: 4,
        fraction: 0,
        ...unknown,
      });
      expect(seen.values[2]).toEqual({
        ...{
          settled: 2,
          fulfilled: 1,
          rejected: 1,
          total: 4,
          fraction: 0.5,
          perSecond: 4,
          etaMs: 500,
        },
        outcome: jasmine.objectContaining({ item: 'b' }),
      });
      expect(seen.values.map(({ etaMs }) => etaMs)).toEqual([undefined, 750, 500, 250, 0]);
    }),
  );

  it(
    'progress leaves out what it cannot know',
    marbles(() => {
      const last = (total) => {
        const { fraction, perSecond, etaMs } = record(
          from('ab').pipe(settleAll(), progress({ total })),
        ).values.at(-1);
        return [fraction, perSecond, etaMs];
      };
      expect(last(undefined)).toEqual([undefined, undefined, undefined]);
      expect(last(4)).toEqual([0.5, undefined, undefined]);
      expect(last(0)).toEqual([1, undefined, 0]);
    }),
  );

  it('every error class has its own name', () => {
    const names = Object.keys(bulk).filter((name) => name.endsWith('Error'));
    expect(names.length).toBe(8);
    expect(names.map((name) => new bulk[name]([], { index: 0 }).name)).toEqual(names);
  });
});
