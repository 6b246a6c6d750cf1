import { BUILDS, click, open, page, see, server, until, useChromium } from './harness.mjs';

describe('the dialog that deletes 2,000 messages, in Chromium', () => {
  useChromium();

  const deletions = () => server.log.filter(({ path }) => path.startsWith('/api/messages/'));

  async function start(build, latencyMs) {
    await open(build, '/messages', { latencyMs });
    await see('The server has 2000 messages');
    await click('Delete them all');
  }

  for (const build of BUILDS) {
    describe(`the ${build} build`, () => {
      it('shows after Stop as many as the server deleted', async () => {
        await start(build, 5_000);
        await until(() => deletions().length > 6);
        await click('Stop');
        await until(() => deletions().every(({ endedAt }) => endedAt));
        await until(() => page.getByText(`${deletions().length} of 2000 deleted`).isVisible());
        await click('Close');
        await see(`The server has ${2_000 - deletions().length} messages`);
        expect(deletions().filter(({ wasAborted }) => wasAborted)).toEqual([]);
      });

      it('waits while the browser is offline, lists a failure and retries it', async () => {
        await start(build, 100);
        await until(() => deletions().length > 0);
        await page.context().setOffline(true);
        await page.waitForFunction(() => !navigator.onLine);
        let failedRequests = 0;
        page.on('requestfailed', () => failedRequests++);
        // Long enough for a dialog that did not pause to fail hundreds of requests.
        await page.waitForTimeout(1_000);
        expect(failedRequests).toBeLessThanOrEqual(6);
        await page.context().setOffline(false);

        await see('Could not delete message 500');
        await click('Stop');
        await click('Retry failed');
        await page.getByText('Could not delete message 500').waitFor({ state: 'detached' });
        const statuses = () =>
          deletions()
            .filter(({ path }) => path.endsWith('/500'))
            .map(({ status }) => status);
        await until(() => statuses()[1]);
        expect(statuses()).toEqual([423, 200]);
      });
    });
  }
});
