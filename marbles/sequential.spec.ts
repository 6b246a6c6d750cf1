import { sequential } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import { letters, marbles } from './helpers';

describe('sequential', () => {
  itKeepsTheCommonPromises(sequential);

  it(
    'subscribes to one task at a time, and goes on after a failure',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const work = { a: cold('---(a|)'), b: cold('--#'), c: cold('-(c|)') };
      expectObservable(
        cold('ab------c|').pipe(
          sequential((item) => work[item]),
          letters(),
        ),
      ).toBe('---a-X---(c|)');
      expectSubscriptions(work.a.subscriptions).toBe('^--!');
      expectSubscriptions(work.b.subscriptions).toBe('---^-!');
      expectSubscriptions(work.c.subscriptions).toBe('--------^!');
    }),
  );
});
