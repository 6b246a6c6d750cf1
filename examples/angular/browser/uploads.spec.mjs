import { createHash, randomBytes } from 'node:crypto';
import {
  BUILDS,
  button,
  click,
  open,
  page,
  see,
  server,
  until,
  untilStable,
  useChromium,
} from './harness.mjs';

const file = (name, buffer = Buffer.from(name)) => ({
  name,
  buffer,
  mimeType: 'application/octet-stream',
});
const choose = (...files) => page.locator('input[type=file]').setInputFiles(files);
const row = (name) => page.getByRole('listitem').filter({ hasText: name });
const seeInRow = (name, text) => row(name).getByText(text).waitFor();
const fractionOf = (name) => page.getByRole('progressbar', { name }).evaluate(({ value }) => value);
const requestsFor = (name) => server.log.filter((entry) => entry.name === name);

/** A `DataTransfer` with files of `megabytes` each. They are made in the page, which is much quicker. */
function filesOf(megabytes, ...names) {
  return page.evaluateHandle(
    ([megabytes, names]) => {
      const parts = Array(megabytes).fill(new Blob([new Uint8Array(1e6)]));
      const transfer = new DataTransfer();
      for (const name of names) transfer.items.add(new File(parts, name));
      return transfer;
    },
    [megabytes, names],
  );
}

async function drop(megabytes, ...names) {
  const dataTransfer = await filesOf(megabytes, ...names);
  await page.dispatchEvent('app-file-picker', 'drop', { dataTransfer });
}

/** So large that it is still on its way when its spec ends. */
const ENDLESS_MB = 1_000;

describe('the upload page, in Chromium', () => {
  useChromium();

  for (const build of BUILDS) {
    describe(`the ${build} build`, () => {
      it('sends the bytes of chosen files, shows a name as text and becomes stable', async () => {
        await open(build, '/');
        expect(await page.evaluate(() => 'Zone' in globalThis)).toBe(build === 'zone');
        const files = [
          file('<img src=x> & ü.png', randomBytes(300_000)),
          file('empty.txt', Buffer.of()),
        ];
        await choose(...files);
        await see('2 of 2 uploaded');
        for (const { name, buffer } of files) {
          expect(requestsFor(name).map(({ sha256 }) => sha256)).toEqual([
            createHash('sha256').update(buffer).digest('hex'),
          ]);
        }
        expect(await page.locator('.name').allTextContents()).toEqual(
          files.map(({ name }) => name),
        );
        expect(await page.locator('img').count()).toBe(0);
        await untilStable();
      });

      it('moves the bars during a slow upload, and takes more files meanwhile', async () => {
        await open(build, '/');
        await drop(ENDLESS_MB, 'film.mp4');
        const fractions = new Set();
        await until(async () => fractions.add(await fractionOf('film.mp4')).size > 3);
        expect([...fractions]).toEqual([...fractions].toSorted((a, b) => a - b));
        expect(Math.max(...fractions)).toBeLessThan(1);
        expect(await fractionOf('All files')).toBeGreaterThan(0);
        await see(/about \d+ (s|min) left/);
        await choose(file('note.txt'));
        await see('1 of 2 uploaded');
        await seeInRow('film.mp4', 'running');
      });

      it('closes a cancelled upload, and sends it again only when asked', async () => {
        await open(build, '/', { bytesPerSecond: 20e6 });
        await drop(ENDLESS_MB, 'film.mp4');
        await until(() => server.log[0]?.bytes > 0);
        await click('Cancel film.mp4');
        await seeInRow('film.mp4', 'cancelled');
        await until(() => server.log[0].wasAborted);
        await click('Retry failed');
        // Longer than the first backoff could be.
        await page.waitForTimeout(1_000);
        await untilStable();
        expect(server.log.length).toBe(1);

        await click('Retry film.mp4');
        await until(() => server.log.length === 2);
        await click('Remove film.mp4');
        await until(() => server.log[1].wasAborted);
        await see('0 of 0 uploaded');
      });

      it('aborts the uploads when the page is left, and starts no waiting one', async () => {
        await open(build, '/', { bytesPerSecond: 20e6 });
        await drop(ENDLESS_MB, 'a', 'b', 'c', 'd', 'e');
        await until(() => server.log.length === 3);
        // The server would not see a request that is aborted as soon as it is sent.
        await page.evaluate(() => {
          XMLHttpRequest.prototype.send = () => document.body.setAttribute('data-sent', '');
        });
        await page.getByRole('link', { name: 'Operators' }).click();
        await until(() => server.log.every(({ wasAborted }) => wasAborted));
        await untilStable();
        expect([server.log.length, await page.locator('[data-sent]').count()]).toEqual([3, 0]);
      });

      it('counts down to a retry, and shows why a file was refused', async () => {
        await open(build, '/');
        await choose(file('flaky.txt'), file('setup.exe'));
        await seeInRow('flaky.txt', /retrying\s+in [34] s/);
        await seeInRow('flaky.txt', /retrying\s+in [12] s/);
        await seeInRow('setup.exe', /rejected\s+HTTP 415/);
        await seeInRow('setup.exe', /^0 B of 9 B$/);
        expect(await fractionOf('setup.exe')).toBe(0);
        await see('1 of 2 uploaded, 1 failed');
        expect(requestsFor('flaky.txt').map(({ status }) => status)).toEqual([500, 201]);
        await click('Retry failed');
        await until(() => requestsFor('setup.exe').length === 2);
      });

      it('holds the files while the API is down, and loses none', async () => {
        await open(build, '/');
        await untilStable();
        await Promise.all([
          page.waitForResponse('**/api/outage'),
          page.getByRole('switch').check(),
        ]);
        await choose(...Array.from({ length: 30 }, (_, index) => file(`${index}.txt`)));
        await see(/Waiting for the server, \d+ s/);
        await see(/Waiting for the server, 1 s/);
        // Five failures open the breaker, two more may be on their way, and then a probe or two.
        expect(server.log.length).toBeLessThanOrEqual(9);
        await page.getByRole('switch').uncheck();
        await see('30 of 30 uploaded, 0 failed');
        await untilStable();
      });

      it('finishes the running files on Stop, cancels the others, and clears the uploaded', async () => {
        await open(build, '/');
        await click('Pause');
        await choose(...['a', 'b', 'c', 'd', 'e'].map((name) => file(`${name}.txt`)));
        // The requests are held until Stop has been pressed.
        const held = [];
        await page.route('**/api/files*', (route) => held.push(route));
        await click('Resume');
        await until(() => held.length === 3);
        await click('Stop');
        await seeInRow('e.txt', 'cancelled');
        for (const route of held) await route.continue();
        await see('3 of 5 uploaded');
        await click('Clear uploaded');
        await see('0 of 2 uploaded');
        expect(await page.locator('.name').allTextContents()).toEqual(['d.txt', 'e.txt']);
        expect(held.length).toBe(3);
      });

      it('starts none of the selected rows that it cancels, and a moved row first', async () => {
        await open(build, '/');
        await drop(ENDLESS_MB, ...['a', 'b', 'c', 'd', 'e', 'f'].map((name) => `${name}.mp4`));
        await until(() => server.log.length === 3);
        await page.evaluate(() => {
          globalThis.sent = [];
          XMLHttpRequest.prototype.send = ({ name }) => globalThis.sent.push(name);
        });
        await click('Move up f.mp4');
        await click('Move up d.mp4');
        await page.getByLabel('Select a.mp4').check();
        await page.getByLabel('Select d.mp4').check();
        await click('Cancel selected');
        await seeInRow('f.mp4', 'running');
        expect(await page.evaluate(() => globalThis.sent)).toEqual(['f.mp4']);
      });

      it('works from the keyboard', async () => {
        await open(build, '/');
        const isFocused = (name) => button(name).evaluate((element) => element.matches(':focus'));
        async function press(name, step = 'Tab') {
          for (let steps = 0; !(await isFocused(name)); steps++) {
            if (steps > 20) throw new Error(`${step} does not reach ${name}`);
            await page.keyboard.press(step);
          }
          await page.keyboard.press('Enter');
        }
        await press('Pause');
        const [chooser] = await Promise.all([
          page.waitForEvent('filechooser'),
          press('Choose files', 'Shift+Tab'),
        ]);
        await chooser.setFiles([file('a.txt'), file('b.txt')]);

        await press('Cancel a.txt');
        await seeInRow('a.txt', 'cancelled');
        expect(await isFocused('Cancel a.txt')).toBeTrue();
        await press('Retry a.txt');
        await seeInRow('a.txt', 'waiting');
        await press('Remove a.txt');
        await see('0 of 1 uploaded');
        await page.keyboard.press('Tab');
        expect(await page.locator(':focus').getAttribute('aria-label')).toBe('Select b.txt');

        expect(server.log).toEqual([]);
        await press('Resume', 'Shift+Tab');
        await see('1 of 1 uploaded');
        expect(server.log.map(({ name }) => name)).toEqual(['b.txt']);
      });

      it('draws only the visible rows of 5,000, and reaches the last while they run', async () => {
        await open(build, '/');
        await click('Add 5,000 small ones');
        await until(() => server.log.length > 50);
        await page.getByRole('list').evaluate((list) => list.scrollTo(0, list.scrollHeight));
        await click('Cancel note-5000.txt');
        await seeInRow('note-5000.txt', 'cancelled');
        expect(await page.getByRole('listitem').count()).toBeLessThan(40);
        await click('Cancel all');
        await seeInRow('note-4999.txt', 'cancelled');
        await untilStable();
      });

      it("runs the recipe's smallest upload screen", async () => {
        await open(build, '/checks', { latencyMs: 10 });
        await choose(file('note.txt'));
        await see('note.txt: fulfilled');
        expect(await page.locator('progress').evaluate(({ value }) => value)).toBe(1);
        expect(server.log.find(({ path }) => path === '/api/files').bytes).toBe(8);
      });

      it("shows a fraction between 0 and 1 on the recipe's bar", async () => {
        await open(build, '/checks', { latencyMs: 10 });
        await page.locator('input[type=file]').evaluate(
          (input, { files }) => {
            input.files = files;
            input.dispatchEvent(new Event('change'));
          },
          await filesOf(ENDLESS_MB, 'film.mp4'),
        );
        const fraction = () => page.locator('progress').evaluate(({ value }) => value);
        await until(async () => (await fraction()) > 0);
        expect(await fraction()).toBeLessThan(1);
      });
    });
  }
});
