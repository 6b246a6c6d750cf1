// Times the frames while 5,000 files upload, after `npm run build`: node browser/frames.mjs
import { startServer } from '../api/server.mjs';
import { launchChromium } from './chromium.mjs';

const server = await startServer('dist/zoneless');
const browser = await launchChromium();
const page = await browser.newPage();
await page.goto(server.url);
await page.getByRole('button', { name: 'Add 5,000 small ones' }).click();
const frames = await page.evaluate(async () => {
  const lengths = [];
  let last = await new Promise(requestAnimationFrame);
  while (!document.querySelector('[role=status]').textContent.includes('5000 of 5000')) {
    document.querySelector('[role=list]').scrollBy(0, 20);
    const now = await new Promise(requestAnimationFrame);
    lengths.push(now - last);
    last = now;
  }
  return lengths.sort((a, b) => a - b);
});
const ms = (share) => frames[Math.floor(share * (frames.length - 1))].toFixed(0);
console.log(`${frames.length} frames: median ${ms(0.5)} ms, 99% within ${ms(0.99)} ms`);
await browser.close();
server.close();
