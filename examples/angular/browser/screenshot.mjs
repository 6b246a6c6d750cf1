// Retakes the README's picture, after `npm run build`: node browser/screenshot.mjs
import { startServer } from '../api/server.mjs';
import { launchChromium } from './chromium.mjs';

const server = await startServer('dist/zoneless');
const browser = await launchChromium();
const page = await browser.newPage({
  viewport: { width: 1000, height: 760 },
  deviceScaleFactor: 1.5,
});
await page.goto(server.url);
await page.getByRole('button', { name: 'Add 12 samples' }).click();
await page.getByRole('button', { name: 'Cancel video-7.mp4' }).click();
await page.mouse.move(0, 0);
await page.getByText('in 3 s').waitFor();
await page.screenshot({ path: '../../docs/images/angular.png' });
await browser.close();
server.close();
