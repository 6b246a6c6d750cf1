import { lastValueFrom, range, toArray } from 'rxjs';
import { adaptive, settleAll } from '../../src';
import { upTo } from '../support/promises';
import { start } from './start';

describe('a job behind nginx', () => {
  const ITEMS = 60;

  /** Gives each item's answer or failure. */
  async function run(name: string, options) {
    await using server = await start(name);
    let refusals = 0;
    async function get(id: number, { signal }) {
      const response = await fetch(`${server.url}/${id}`, { signal });
      if (response.status === 503) refusals++;
      if (!response.ok) throw response;
      return response.json();
    }
    const outcomes = await lastValueFrom(range(ITEMS).pipe(settleAll(get, options), toArray()));
    const answers = outcomes.map((one) => (one.status === 'fulfilled' ? one.value : one.reason));
    return { answers, refusals };
  }

  it('loses nothing to limit_req with no burst, given its rate and a burst of 1', async () => {
    const rateLimit = { limit: 20, intervalMs: 1000, burst: 1 };
    // A busy machine bunches up requests that left evenly, so one item may be refused several times.
    const retry = { retries: 12, factor: 1 };
    const { answers, refusals } = await run('nginx-no-burst', {
      concurrency: 16,
      rateLimit,
      retry,
    });
    expect(answers).toEqual(upTo(ITEMS));
    // Without `burst`, each item is refused several times over.
    expect(refusals).toBeLessThan(1.5 * ITEMS);
  });

  for (const name of ['nginx-no-burst', 'nginx-burst', 'nginx-nodelay', 'nginx-conn']) {
    it(`loses nothing to ${name} with adaptive(), told nothing`, async () => {
      const { answers } = await run(name, { concurrency: adaptive(), retry: 3 });
      expect(answers).toEqual(upTo(ITEMS));
    });
  }
});
