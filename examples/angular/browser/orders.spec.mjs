import { BUILDS, open, page, server, until, untilStable, useChromium } from './harness.mjs';

describe('the table of 500 orders, in Chromium', () => {
  useChromium();

  const cells = () =>
    page
      .locator('tbody tr')
      .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

  for (const build of BUILDS) {
    describe(`the ${build} build`, () => {
      it('loads 420 users in 9 requests, and gives each row its own', async () => {
        await open(build, '/orders', { latencyMs: 20 });
        await page.locator('tbody').waitFor();
        await until(async () => (await cells()).every(([, , name]) => name));
        await untilStable();
        const rows = await cells();
        expect(rows.length).toBe(500);
        expect(rows.map(([, , name]) => name)).toEqual(
          rows.map(([, id]) => (id === '13' ? 'Not available' : `User ${id}`)),
        );
        expect(server.log.map(({ ids }) => ids.length)).toEqual([...Array(8).fill(50), 20]);
        expect(new Set(server.log.flatMap(({ ids }) => ids)).size).toBe(420);
      });

      it('cancels the call under way when it is destroyed, and sends no other', async () => {
        await open(build, '/orders', { latencyMs: 600_000 });
        await until(() => server.log.length === 1);
        // The server would not see a request that is aborted as soon as it is sent.
        await page.evaluate(() => {
          globalThis.sent = [];
          const { open } = XMLHttpRequest.prototype;
          XMLHttpRequest.prototype.open = function (method, url) {
            globalThis.sent.push(url);
            open.call(this, method, url);
          };
        });
        await page.getByRole('link', { name: 'Uploads' }).click();
        await until(() => server.log[0].wasAborted);
        await untilStable();
        expect(await page.evaluate(() => globalThis.sent)).toEqual(['/api/outage']);
        expect(server.log.length).toBe(1);
      });
    });
  }
});
