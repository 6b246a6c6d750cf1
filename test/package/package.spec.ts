import { buildSync } from 'esbuild';
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';

describe('the packed package', () => {
  const root = process.cwd();
  let folder: string;
  let tarball: string;

  function run(cwd: string, command: string, ...args: string[]) {
    const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: 'utf8' });
    if (status !== 0) throw new Error(`${command} ${args.join(' ')}\n${stdout}${stderr}`);
    return stdout.trim();
  }

  /** A new project outside the checkout, with `packages` installed. */
  function project(name: string, ...packages: string[]) {
    const path = join(folder, name);
    if (existsSync(path)) return path;
    mkdirSync(path);
    writeFileSync(join(path, 'package.json'), '{}');
    cpSync('test/package/smoke.cjs', join(path, 'smoke.cjs'));
    run(path, 'npm', 'install', ...packages);
    return path;
  }

  const withRxjs = (version: string) => project(`rxjs-${version}`, tarball, `rxjs@${version}`);
  // The `node` package fetches this one from an install script.
  const binary = `node-${process.platform}-${process.arch}`;
  const node = (major: number) =>
    join(project(`node-${major}`, `${binary}@${major}`), 'node_modules', binary, 'bin/node');
  const loaders = {
    require: 'require("./smoke.cjs")(require("rxjs"), require("rxjs-bulk"))',
    import:
      'Promise.all([import("rxjs"), import("rxjs-bulk")]).then((both) => require("./smoke.cjs")(...both))',
  };

  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'rxjs-bulk-'));
    tarball = join(folder, run(root, 'npm', 'pack', '--silent', '--pack-destination', folder));
  });

  afterAll(() => rmSync(folder, { recursive: true }));

  it('is clean by publint and attw', () => {
    expect(run(root, 'npx', 'publint', '--strict', tarball)).toContain('All good');
    expect(run(root, 'npx', 'attw', tarball)).toContain('No problems found');
  });

  for (const major of [20, 24]) {
    for (const rxjs of ['7.4', '7.8']) {
      it(`runs under import and require, on Node ${major} with rxjs ${rxjs}`, () => {
        for (const script of Object.values(loaders))
          expect(run(withRxjs(rxjs), node(major), '-e', script)).toBe('380');
      });
    }
  }

  it('installs from a git URL', () => {
    const path = project('git', `git+${pathToFileURL(root).href}`, 'rxjs@7');
    expect(run(path, process.execPath, '-e', loaders.import)).toBe('380');
  });

  for (const version of ['5.4', '7']) {
    it(`has types that compile under TypeScript ${version}`, () => {
      const path = project(`typescript-${version}`, tarball, 'rxjs@7', `typescript@${version}`);
      for (const ending of ['mts', 'cts'])
        cpSync('test/types/inference.ts', join(path, `inference.${ending}`));
      const flags =
        '--noEmit --strict --exactOptionalPropertyTypes --target es2022 --module node16'.split(' ');
      expect(run(path, 'npx', 'tsc', ...flags, 'inference.mts', 'inference.cts')).toBe('');
    });
  }

  it('installs nothing of Redis, and says what to install for rxjs-bulk/redis', () => {
    const path = withRxjs('7.8');
    expect(
      ['ioredis', 'redis-semaphore'].filter((name) => existsSync(join(path, 'node_modules', name))),
    ).toEqual([]);
    for (const load of ['require', 'import']) {
      expect(() => run(path, process.execPath, '-e', `${load}("rxjs-bulk/redis")`)).toThrowError(
        /Run: npm install ioredis redis-semaphore/,
      );
    }
  });

  it('gives the Redis gates once their peers are there', () => {
    const path = project('redis', tarball, 'rxjs@7', 'ioredis', 'redis-semaphore');
    const script =
      'import("rxjs-bulk/redis").then((esm) => console.log(Object.keys(esm) + "", Object.keys(require("rxjs-bulk/redis")).length))';
    expect(run(path, process.execPath, '-e', script)).toBe('redisConcurrency,redisRateLimit 2');
  });

  function bundle(names: string) {
    const stdin = { contents: `export ${names} from 'rxjs-bulk'`, resolveDir: withRxjs('7.8') };
    const { outputFiles, metafile } = buildSync({
      stdin,
      bundle: true,
      minify: true,
      format: 'esm',
      external: ['rxjs'],
      write: false,
      metafile: true,
    });
    const [{ inputs }] = Object.values(metafile.outputs);
    return {
      bytes: gzipSync(outputFiles[0].contents, { level: 9 }).length,
      files: Object.keys(inputs),
    };
  }

  const budgets = { '{ settleAll }': 12_500, '*': 28_500 };
  for (const [names, budget] of Object.entries(budgets)) {
    it(`bundles ${names} for a browser in ${budget} bytes or fewer, minified and gzipped`, () => {
      const { bytes } = bundle(names);
      console.log(`\n${names}: ${bytes} bytes`);
      expect(bytes).toBeLessThanOrEqual(budget);
    });
  }

  it('bundles settleAll without the list, the queue with its breaker and contexts, batches or pages', () => {
    const extras = [/\/list\//, /breaker/, /async-context/, /\/queue\//, /batch-/, /\/pages\//];
    const found = (names) => {
      const { files } = bundle(names);
      return extras.filter((extra) => files.some((file) => extra.test(file)));
    };
    expect([found('*'), found('{ settleAll }')]).toEqual([extras, []]);
  });

  it('recognises the errors of its ES module copy in its CommonJS one', () => {
    const script =
      'import("rxjs-bulk").then(({ SkippedError }) => console.log(SkippedError !== require("rxjs-bulk").SkippedError && new SkippedError() instanceof require("rxjs-bulk").SkippedError))';
    expect(run(withRxjs('7.8'), process.execPath, '-e', script)).toBe('true');
  });

  it('runs the example that is killed half-way and resumes', () => {
    const output = run(root, process.execPath, 'examples/resume/main.mjs');
    expect(output).toMatch(/Killed with 5\d{4} records stored\nCopying from record [45]\d{4}\n/);
    expect(output).toContain('100000 of 100000 records stored');
  });
});
