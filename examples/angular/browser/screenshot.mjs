// Retakes the README's picture, after `npm run build`: node browser/screenshot.mjs
import { writeFileSync } from 'node:fs';
import UPNG from 'upng-js';
import { startServer } from '../api/server.mjs';
import { launchChromium } from './chromium.mjs';

const server = await startServer('dist/zoneless');
const browser = await launchChromium();
const page = await browser.newPage({ viewport: { width: 1000, height: 620 } });
await page.goto(server.url);
await page.getByRole('button', { name: 'Add 12 samples' }).click();
await page.getByRole('button', { name: 'Cancel video-7.mp4' }).click();
await page.mouse.move(0, 0);
await page.getByText('in 3 s').waitFor();
const picture = UPNG.decode(await page.screenshot());
// The picture ships in the package, and a palette makes it several times smaller.
const COLOURS = 64;
const small = UPNG.encode(UPNG.toRGBA8(picture), picture.width, picture.height, COLOURS);
writeFileSync('../../docs/images/angular.png', new Uint8Array(small));
await browser.close();
server.close();
