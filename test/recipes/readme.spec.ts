import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { of } from 'rxjs';
import { adaptive, settleAll } from '../../src';
import { inMockTime, now } from '../support/mock-time';
import { collect, upTo } from '../support/promises';
import { blocksOf, run, runSection, section } from '../support/samples';
import { slow, statuses, times } from './stand-ins';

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

  /** The job of "How many at once?", against a server that takes `perSecond` and tells nothing. */
  async function loadAdaptively(perSecond, given = {}) {
    const taken = {};
    const getUser = slow(50, (id) => {
      const second = Math.floor(now() / 1_000);
      taken[second] = (taken[second] ?? 0) + 1;
      return taken[second] > perSecond ? Promise.reject({ status: 429 }) : id;
    });
    const scope = { ids: upTo(100), getUser, ...given };
    const { loaded$ } = await runSection('README.md', 'How many at once?', scope);
    return (await inMockTime(() => collect(loaded$), 30_000, 25)).value;
  }

  it('is right that adaptive() gets a job through a limit that loses items at a fixed number', async () => {
    expect(statuses(await loadAdaptively(10))).toEqual(times(100, 'fulfilled'));
    expect(statuses(await loadAdaptively(10, { adaptive: () => 64 }))).toContain('rejected');
  });

  it('is right that retry.when caps the attempts under adaptive()', async () => {
    const attemptsWith = async (when?) => {
      const task = (id) => (id === 0 ? id : Promise.reject({ status: 429 }));
      const options = { concurrency: adaptive(), retry: { retries: 3, when } };
      const job = () => collect(of(0, 1).pipe(settleAll(task, options)));
      return (await inMockTime(job, 600_000, 1_000)).value[1].attempts;
    };
    expect(await attemptsWith()).toBeGreaterThan(4);
    expect(await attemptsWith((_reason, attempt) => attempt < 4)).toBe(4);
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
