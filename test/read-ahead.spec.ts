import { counter } from '../marbles/helpers';
import { pull, settleAll, toAsyncIterable } from '../src';
import { turn } from './support/promises';

describe('toAsyncIterable with prefetch', () => {
  it("works on while the loop's body runs, until that many values wait", async () => {
    const ids = counter();
    const leads = [];
    const outcomes$ = pull(ids).pipe(settleAll((id) => Promise.resolve(id), { concurrency: 1 }));
    for await (const { index } of toAsyncIterable(outcomes$, { prefetch: 5 })) {
      await turn();
      leads.push(ids.read - (index + 1));
      if (index === 3) break;
    }
    await turn();
    expect([leads, ids.read]).toEqual([[5, 5, 5, 5], 9]);
  });

  it('gives what it has read ahead before an error', async () => {
    const broken = function* () {
      yield* 'ab';
      throw 'torn';
    };
    const iterator = toAsyncIterable(pull(broken), { prefetch: 9 })[Symbol.asyncIterator]();
    expect([(await iterator.next()).value, (await iterator.next()).value]).toEqual(['a', 'b']);
    await expectAsync(iterator.next()).toBeRejectedWith('torn');
  });
});
