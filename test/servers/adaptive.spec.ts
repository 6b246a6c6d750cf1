import { lastValueFrom, range, toArray } from 'rxjs';
import { adaptive, settleAll } from '../../src';
import { upTo } from '../support/promises';
import { start } from './start';

describe('adaptive(), told nothing', () => {
  const ITEMS = 60;

  async function run(name: string) {
    await using server = await start(name);
    let refusals = 0;
    async function get(id: number, { signal }) {
      const response = await fetch(`${server.url}/${id}`, { signal });
      if (!response.ok) refusals++;
      if (!response.ok) throw response;
      return { status: response.status, headers: response.headers, body: await response.json() };
    }
    const outcomes = await lastValueFrom(
      range(ITEMS).pipe(settleAll(get, { concurrency: adaptive(), retry: 3 }), toArray()),
    );
    const answers = outcomes.map((one) =>
      one.status === 'fulfilled' ? one.value.body : one.reason,
    );
    return { answers, refusals };
  }

  for (const name of ['nginx-no-burst', 'nginx-nodelay', 'nginx-conn', 'flexible']) {
    it(`loses nothing to ${name}`, async () => {
      expect((await run(name)).answers).toEqual(upTo(ITEMS));
    });
  }

  for (const name of ['express-8', 'fastify']) {
    it(`is never refused by ${name}`, async () => {
      expect(await run(name)).toEqual({ answers: upTo(ITEMS), refusals: 0 });
    });
  }
});
