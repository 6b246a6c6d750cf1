import { from, map } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { settleAll } from 'rxjs-bulk';

it('retries after the backoff', () => {
  new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run((helpers) => {
    const { cold, expectObservable, expectSubscriptions } = helpers;
    const failing = cold('--#');
    const working = cold('--(v|)');
    const retry = { retries: 1, jitter: false };

    const attempts$ = from(['item']).pipe(
      settleAll((_item, { attempt }) => (attempt === 1 ? failing : working), { retry }),
      map(({ attempts }) => attempts),
    );

    expectObservable(attempts$).toBe('254ms (a|)', { a: 2 });
    expectSubscriptions(working.subscriptions).toBe('252ms ^-!');
  });
});
