import { from } from 'rxjs';
import { chunkedParallel, pull } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import { after, at, counter, letters, marbles, record, spyOnStarts } from './helpers';

describe('chunkedParallel', () => {
  itKeepsTheCommonPromises((task, options) => chunkedParallel(task, 1, options));

  it(
    'starts a wave when the one before has wholly settled',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const work = { a: cold('-(a|)'), b: cold('----#'), c: cold('--(c|)') };
      const waves = chunkedParallel((item: string) => work[item], 2, { delayMs: 2 });
      expectObservable(from('abc').pipe(waves, letters())).toBe('-a--X---(c|)');
      expectSubscriptions(work.a.subscriptions).toBe('^!');
      expectSubscriptions(work.b.subscriptions).toBe('^---!');
      expectSubscriptions(work.c.subscriptions).toBe('------^-!');
    }),
  );

  it(
    'starts the items of a wave as they arrive',
    marbles(({ cold, flush }) => {
      const task = spyOnStarts(() => after(2));
      record(cold('a----bc|').pipe(chunkedParallel(task, 2)));
      flush();
      expect(task.times).toEqual([0, 5, 7]);
    }),
  );

  it(
    'reads a pulled source one wave at a time',
    marbles(({ flush }) => {
      const ids = counter();
      const { subscription } = record(pull(ids).pipe(chunkedParallel((id) => after(id + 1), 3)));
      at(2, () => subscription.unsubscribe());
      flush();
      expect(ids.read).toBe(3);
    }),
  );
});
