import { readFileSync } from 'node:fs';
import {
  BUILDS,
  click,
  open,
  page,
  see,
  server,
  until,
  untilStable,
  useChromium,
} from './harness.mjs';

describe('the operators and checks, in Chromium', () => {
  useChromium();

  for (const build of BUILDS) {
    describe(`the ${build} build`, () => {
      it('keeps to the limit, obeys Retry-After, retries what failed and becomes stable', async () => {
        await open(build, '/operators', { latencyMs: 200 });
        expect(await page.evaluate(() => 'Zone' in globalThis)).toBe(build === 'zone');
        await click('Start');
        await see('22 done, 2 not done');
        expect(Math.max(...server.log.map(({ open }) => open))).toBe(4);

        // Requests may be on their way as the 429 is sent; after those, there is silence.
        const refusedAt = server.log.find(({ status }) => status === 429).endedAt;
        const delays = server.log.map(({ startedAt }) => startedAt - refusedAt);
        expect(delays.filter((ms) => ms > 250 && ms < 995)).toEqual([]);
        expect(
          delays[server.log.findLastIndex(({ path }) => path.endsWith('/12'))],
        ).toBeGreaterThanOrEqual(995);

        await click('Retry failed');
        await see(/^\s*2 done, 0 not done/);
        await untilStable();
      });

      it('loads every page with pagedBatch', async () => {
        await open(build, '/operators', { latencyMs: 50 });
        await page.getByLabel('Operator').selectOption('pagedBatch');
        await click('Start');
        await see('27 done, 3 not done');
        expect(await page.locator('li').count()).toBe(30);
      });

      it('pauses, lets a click overtake the waiting requests, and stops', async () => {
        await open(build, '/operators', { latencyMs: 1500 });
        await click('Start');
        await click('Pause');
        await see('0 of 4 running, 8 waiting');
        const before = server.log.length;
        await click('Who am I?');
        await click('Stop');
        await see('Signed in as');
        expect(server.log.slice(before, before + 4).map(({ path }) => path)).toContain('/api/me');
        await see('0 of 4 running, 0 waiting');
        expect(await page.locator('li.skipped').count()).toBe(24 - before - 8);
      });

      it('aborts the requests when the route is left, starts no other and becomes stable', async () => {
        await open(build, '/operators', { latencyMs: 60_000 });
        await click('Start');
        await until(() => server.log.length === 4);
        expect(await page.locator('body[data-stable]').count()).toBe(0);
        await page.getByRole('link', { name: 'Uploads' }).click();
        await until(() => server.log.every(({ wasAborted }) => wasAborted));
        await untilStable();
        expect(server.log.length).toBe(4);
      });

      it('runs settleAll(fetch), and leaves the bodies readable', async () => {
        await open(build, '/checks', { latencyMs: 10 });
        await see('{"id":2}');
        expect(await page.textContent('#fetched')).toBe('{"id":1} {"id":2}');
      });
    });
  }

  it('under zone.js, a task runs and answers in the zone in which it was queued', async () => {
    await open('zone', '/checks', { latencyMs: 10 });
    await see('{"id":2}');
    await click('Queue inside the Angular zone');
    expect(await page.locator('#inside:not(:empty)').textContent()).toBe(
      'ran inside, answered inside',
    );
    await click('Queue outside it');
    expect(await page.locator('#outside:not(:empty)').textContent()).toBe(
      'ran outside, answered outside',
    );
  });

  for (const [operator, mostAtOnce] of [
    ['chunkedParallel', 4],
    ['sequential', 1],
    ['delayedSequence', 1],
  ]) {
    it(`${operator} loads every record, ${mostAtOnce} at a time`, async () => {
      await open('zoneless', '/operators', { latencyMs: 25 * mostAtOnce });
      await page.getByLabel('Operator').selectOption(operator);
      await click('Start');
      await see('22 done, 2 not done');
      expect(Math.max(...server.log.map(({ open }) => open))).toBe(mostAtOnce);
    });
  }

  it('the plain page with an import map works', async () => {
    await open('zoneless', '/', { latencyMs: 10 });
    const root = new URL('../../../', import.meta.url);
    await page.route('**/repo/**', (route) => {
      const path = new URL(route.request().url()).pathname.replace('/repo/', '');
      const contentType = path.endsWith('.html') ? 'text/html' : 'text/javascript';
      return route.fulfill({ contentType, body: readFileSync(new URL(path, root)) });
    });
    await page.goto(`${server.url}/repo/examples/plain-page/index.html`);
    await see('3');
    expect(await page.textContent('output')).toBe('1 2 3');
  });
});
