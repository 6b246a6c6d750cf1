import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { inMockTime } from '../support/mock-time';
import { blocksOf, run, section } from '../support/samples';
import { slow } from './stand-ins';

describe('the README', () => {
  it('installs the tarball of this version', () => {
    const { name, version } = JSON.parse(readFileSync('package.json', 'utf8'));
    expect(section('README.md', 'Install')).toContain(`./${name}-${version}.tgz`);
  });

  it('has a first example that runs as it stands, and prints what it shows', () => {
    const text = section('README.md', 'A first example');
    const { outputFiles } = buildSync({
      stdin: { contents: blocksOf(text, 'js')[0], loader: 'js', resolveDir: process.cwd() },
      alias: { 'rxjs-bulk': './src/index.ts' },
      bundle: true,
      format: 'esm',
      write: false,
    });
    const input = outputFiles[0].text;
    const printed = execFileSync(process.execPath, ['--input-type=module'], { input });
    expect(String(printed)).toBe(blocksOf(text, 'text')[0]);
  });

  /** One of the three ways to load the users, against a server for which user 1 is the slowest. */
  async function load(name, missing?) {
    const getUser = slow(
      (id) => [0, 200, 20, 30, 10][id],
      (id) => (id === missing ? Promise.reject({ status: 404 }) : id),
    );
    const [code] = blocksOf(section('README.md', 'The same job by hand'), 'js');
    const emitted = [];
    const { error } = await inMockTime(async () =>
      (await run(code, { getUser }))[name].forEach((value) => emitted.push(value)),
    );
    const triesAt = getUser.calls.filter(({ item }) => item === missing).map(({ at }) => at);
    return { emitted, error, peak: getUser.peak, triesAt };
  }

  it('is right about forkJoin', async () => {
    expect((await load('forked$')).emitted).toEqual([[1, 2, 3, 4]]);
    expect(await load('forked$', 3)).toEqual({
      emitted: [],
      error: { status: 404 },
      peak: 4,
      triesAt: [0, 30, 60, 90],
    });
  });

  it('is right about mergeMap', async () => {
    expect((await load('merged$')).emitted).toEqual([2, 3, 4, 1]);
    expect(await load('merged$', 3)).toEqual({
      emitted: [2],
      error: { status: 404 },
      peak: 2,
      triesAt: [20, 50, 80, 110],
    });
  });

  it('is right about settleAll', async () => {
    const { emitted, ...rest } = await load('settled$', 3);
    expect(emitted.map(({ item, status }) => `${item} ${status}`)).toEqual([
      '1 fulfilled',
      '2 fulfilled',
      '3 rejected',
      '4 fulfilled',
    ]);
    expect(rest).toEqual({ error: undefined, peak: 2, triesAt: [20] });
  });
});
