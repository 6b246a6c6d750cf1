import { from, map, timer } from 'rxjs';
import { isRejected, settleAll } from '../../src';
import { inMockTime, now, sleep } from '../support/mock-time';
import { collect } from '../support/promises';
import { runSection } from '../support/samples';
import { slow, statuses, times, usersUpTo } from './stand-ins';

describe('the recipe for a token that expires', () => {
  /**
   * The tokens are "0", "1" and so on, and each is good until its time in `expiries`. The server
   * judges a request as it arrives, and answers after `msOf(user)`.
   */
  async function play({ expiries, msOf = (_user) => 100, refresh = undefined, use = undefined }) {
    const stored = [];
    const requests = [];
    const fetchNewToken = slow(50, (_, call) => refresh?.() ?? String(call));
    function post(_url, user, { headers }) {
      const token = headers.Authorization.replace('Bearer ', '');
      const isValid = now() < expiries[token];
      requests.push({ id: user.id, token });
      return timer(msOf(user)).pipe(
        map(() => {
          if (!isValid) throw { status: 401 };
          return stored.push(user.id);
        }),
      );
    }
    const given = { apiUrl: '', accessToken: '0', users: usersUpTo(42), http: { post } };
    const recipe = await runSection(
      'docs/recipes.md',
      'How do I refresh a token that expires in mid-job?',
      { ...given, fetchNewToken },
    );
    const { value } = await inMockTime(() => use?.(recipe) ?? collect(recipe.saved$), 3_000, 50);
    return { outcomes: value, stored, requests, refreshes: fetchNewToken.calls.length };
  }

  it('refreshes once, and saves each user once', async () => {
    const { outcomes, stored, refreshes } = await play({ expiries: [250, Infinity] });
    expect([statuses(outcomes), stored.length, refreshes]).toEqual([times(42, 'fulfilled'), 42, 1]);
  });

  it('does not refresh again for a 401 of the old token that comes after the refresh', async () => {
    const { outcomes, requests, refreshes } = await play({
      expiries: [0, Infinity],
      msOf: ({ id }) => (id === 0 ? 600 : 100),
    });
    expect(requests.filter(({ id }) => id === 0).map(({ token }) => token)).toEqual(['0', '1']);
    expect([statuses(outcomes), refreshes]).toEqual([times(42, 'fulfilled'), 1]);
  });

  it('refreshes once more when the new token expires too', async () => {
    const { outcomes, refreshes } = await play({ expiries: [150, 650, Infinity] });
    expect([statuses(outcomes), refreshes]).toEqual([times(42, 'fulfilled'), 2]);
  });

  for (const cause of [{ status: 400 }, { status: 401 }, { status: 503 }, new TypeError('lost')]) {
    it(`stops after one refresh that fails with ${cause.status ?? 'no reply'}`, async () => {
      const { outcomes, requests, refreshes } = await play({
        expiries: [150],
        refresh: () => Promise.reject(cause),
      });
      expect(statuses(outcomes)).toEqual([
        ...times(12, 'fulfilled'),
        ...times(6, 'Error'),
        ...times(24, 'SkippedError'),
      ]);
      expect(outcomes.find(isRejected).reason.cause).toBe(cause);
      expect([requests.length, refreshes]).toEqual([18, 1]);
    });
  }

  it('stops if the new token is turned down as well', async () => {
    const { outcomes, requests, refreshes } = await play({ expiries: [0, 0] });
    expect(statuses(outcomes)).toEqual([...times(6, 'rejected'), ...times(36, 'SkippedError')]);
    expect([requests.length, refreshes]).toEqual([12, 1]);
  });

  it('keeps a refresh for the next job, if the job that began it is cancelled', async () => {
    const { outcomes, requests, refreshes } = await play({
      expiries: [0, Infinity],
      async use({ saved$, save }) {
        const job = saved$.subscribe();
        await sleep(100);
        await sleep(0);
        job.unsubscribe();
        return collect(from([{ id: 99 }]).pipe(settleAll(save)));
      },
    });
    expect(requests.slice(6)).toEqual([{ id: 99, token: '1' }]);
    expect([statuses(outcomes), refreshes]).toEqual([['fulfilled'], 1]);
  });
});
