import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../api/server.mjs';
import { launchChromium } from './chromium.mjs';

export const BUILDS = ['zoneless', 'zone'];

/** Those of the current spec, once it has called `open`. */
export let page, server;
let browser, errors;

jasmine.DEFAULT_TIMEOUT_INTERVAL = 120_000;

/** Gives a suite a browser, and fails any of its specs in which the page throws. */
export function useChromium() {
  beforeAll(async () => (browser = await launchChromium()));
  afterAll(() => browser.close());
  afterEach(async () => {
    await page.close();
    server.close();
    expect(errors).toEqual([]);
  });
}

export async function open(build, path, serverOptions) {
  server = await startServer(`dist/${build}`, serverOptions);
  page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  errors = [];
  page.on('pageerror', (error) => errors.push(error));
  // Angular logs the errors that it catches, with this first word.
  page.on(
    'console',
    (message) => message.text().startsWith('ERROR') && errors.push(message.text()),
  );
  await page.goto(server.url + path);
}

export const button = (name) => page.getByRole('button', { name, exact: true });
export const click = (name) => button(name).click();
export const see = (text) => page.getByText(text).waitFor();
export const untilStable = () => page.locator('body[data-stable]').waitFor();

export async function until(condition) {
  const deadline = Date.now() + 60_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Never became true: ${condition}`);
    await sleep(20);
  }
}
