import { readFileSync } from 'node:fs';
import { startServer } from '../api/server.mjs';
import { launchChromium } from './chromium.mjs';

jasmine.DEFAULT_TIMEOUT_INTERVAL = 60_000;

describe('in Chromium', () => {
  let browser, page, server, errors;

  beforeAll(async () => (browser = await launchChromium()));
  afterAll(() => browser.close());

  async function open(build, latencyMs, path = '/') {
    server = await startServer(`dist/${build}`, { latencyMs });
    page = await browser.newPage();
    errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(server.url + path);
  }

  afterEach(async () => {
    await page.close();
    server.close();
    expect(errors).toEqual([]);
  });

  const click = (name) => page.getByRole('button', { name, exact: true }).click();
  const see = (text) => page.getByText(text).waitFor();
  const untilStable = () => page.locator('body[data-stable]').waitFor();
  async function until(condition) {
    while (!condition()) await page.waitForTimeout(10);
  }

  for (const build of ['zoneless', 'zone']) {
    describe(`the ${build} build`, () => {
      it('keeps to the limit, obeys Retry-After, retries what failed and becomes stable', async () => {
        await open(build, 200);
        expect(await page.evaluate(() => 'Zone' in globalThis)).toBe(build === 'zone');
        await click('Upload');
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

      it('exports every page', async () => {
        await open(build, 50);
        await click('Export');
        await see('27 done, 3 not done');
        expect(await page.locator('li').count()).toBe(30);
      });

      it('pauses, lets a click overtake the waiting uploads, and stops', async () => {
        await open(build, 1500);
        await click('Upload');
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
        await open(build, 60_000);
        await click('Upload');
        await until(() => server.log.length === 4);
        expect(await page.locator('body[data-stable]').count()).toBe(0);
        await page.getByRole('link', { name: 'Checks' }).click();
        const uploads = () => server.log.filter(({ path }) => path.includes('files'));
        await until(() => uploads().every(({ wasAborted }) => wasAborted));
        await untilStable();
        expect(uploads().length).toBe(4);
      });

      it('runs settleAll(fetch), and leaves the bodies readable', async () => {
        await open(build, 10, '/checks');
        await see('{"id":2}');
        expect(await page.textContent('#fetched')).toBe('{"id":1} {"id":2}');
      });
    });
  }

  it("under zone.js, a task started from outside the zone updates a signal, but a field only in its caller's zone", async () => {
    await open('zone', 10, '/checks');
    await see('{"id":2}');
    const shownAfter = async (button, output) => {
      await click(button);
      await page.waitForTimeout(600);
      return page.textContent(output);
    };
    expect(await shownAfter('Set a field', '#field')).toBe('stale');
    expect(await shownAfter("Set it in the caller's zone", '#zoned')).toBe('updated');
    expect(await shownAfter('Set a signal', '#signal')).toBe('updated');
  });

  it('the plain page with an import map works', async () => {
    await open('zoneless', 10);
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
