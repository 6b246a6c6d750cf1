import { from } from 'rxjs';
import { delayedSequence, pull } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import { after, letters, marbles, now } from './helpers';

describe('delayedSequence', () => {
  itKeepsTheCommonPromises((task, options) => delayedSequence(task, 0, options));

  for (const [name, source] of Object.entries({ array: from('abc'), pulled: pull('abc') })) {
    it(
      `waits between tasks, but not before or after them: ${name}`,
      marbles(({ cold, expectObservable, expectSubscriptions, flush }) => {
        const work = cold('--(x|)');
        expectObservable(
          source.pipe(
            delayedSequence(() => work, 3),
            letters(),
          ),
        ).toBe('--x----x----(x|)');
        expectSubscriptions(work.subscriptions).toBe(['^-!', '-----^-!', '----------^-!']);
        flush();
        expect(now()).toBe(12);
      }),
    );
  }

  it(
    'counts the time in which no item was there',
    marbles(({ cold, expectObservable }) => {
      const work = delayedSequence((item) => after(1, item), 3);
      expectObservable(cold('a--b--------c|').pipe(work, letters())).toBe('-a---b-------(c|)');
    }),
  );

  it(
    'does not sit out the delay on a stop',
    marbles(({ expectObservable }) => {
      const work = delayedSequence((item) => item, 100, { stopOn: after(2) });
      expectObservable(from('ab').pipe(work, letters())).toBe('a-(X|)');
    }),
  );
});
