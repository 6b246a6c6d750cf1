import { execFileSync } from 'node:child_process';
import { complaintsAbout } from './support/compile';

describe('the demo', () => {
  it('is well typed, as is the script that draws the pictures', () => {
    expect(complaintsAbout(['examples/demo/main.ts', 'scripts/diagrams.ts'])).toEqual([]);
  });

  it('runs each operator within its limit, and prints plain lines when piped', () => {
    const output = execFileSync(
      process.execPath,
      ['-r', 'ts-node/register', 'examples/demo/main.ts'],
      { encoding: 'utf8' },
    );
    const peaks = [...output.matchAll(/at most (\d) at once/g)].map(([, peak]) => Number(peak));
    expect(peaks.slice(0, 5)).toEqual([3, 1, 1, 3, 2]);
    expect(output.match(/fulfilled|rejected/g).length).toBe(48);
    expect(output).not.toContain('\r');
  });
});
