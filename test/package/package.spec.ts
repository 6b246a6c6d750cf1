import { buildSync } from 'esbuild';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { nodeFor } from '../../scripts/runtimes.mjs';
import { RedisServer } from '../redis/redis-server';
import { run, withTarball } from './projects';

describe('the packed package', () => {
  const root = process.cwd();
  const { tarball, project } = withTarball();
  const withRxjs = (version: string) => project(`rxjs-${version}`, tarball(), `rxjs@${version}`);

  /** Scripts that hand an rxjs and the package to a program of this folder. */
  function loaders(program: string, rxjs = 'rxjs') {
    const main = `require(${JSON.stringify(join(__dirname, program))})`;
    return {
      require: `${main}(require("${rxjs}"), require("rxjs-bulk"))`,
      import: `Promise.all([import("${rxjs}"), import("rxjs-bulk")]).then((both) => ${main}(...both))`,
    };
  }

  it('is clean by publint and attw', () => {
    expect(run(root, 'npx', 'publint', '--strict', tarball())).toContain('All good');
    expect(run(root, 'npx', 'attw', tarball())).toContain('No problems found');
  });

  for (const major of [20, 24]) {
    for (const rxjs of ['7.4.0', '7.8']) {
      it(`runs under import and require, on Node ${major} with rxjs ${rxjs}`, () => {
        for (const script of Object.values(loaders('smoke.cjs')))
          expect(run(withRxjs(rxjs), nodeFor(major), '-e', script)).toBe('380');
      });
    }
  }

  describe('finishes a pulled job with more groups than slots', () => {
    const sumsOf = (path: string, rxjs?: string) =>
      JSON.parse(run(path, process.execPath, '-e', loaders('groups.cjs', rxjs).require));
    const whole = { groups: 4950, functions: 4950, records: 4950, windows: 4950 };

    for (const version of ['7.4.0', '7.8']) {
      it(`on rxjs ${version}`, () => expect(sumsOf(withRxjs(version))).toEqual(whole));

      it(`when the program has its own copy of rxjs ${version}`, () => {
        const own = `own-rxjs@npm:rxjs@${version}`;
        const path = project(`two-copies-${version}`, tarball(), 'rxjs@7.8', own);
        expect(sumsOf(path, 'own-rxjs')).toEqual(whole);
      });
    }
  });

  for (const version of ['7.4.0', '7.8']) {
    it(`warns of a deadlock through firstValueFrom, on rxjs ${version}`, () => {
      const script = readFileSync('test/package/deadlock.cjs', 'utf8');
      expect(run(withRxjs(version), process.execPath, '-e', script)).toBe('1,0');
    });
  }

  it('installs from a git URL', () => {
    const path = project('git', `git+${pathToFileURL(root).href}`, 'rxjs@7');
    expect(run(path, process.execPath, '-e', loaders('smoke.cjs').import)).toBe('380');
  });

  for (const version of ['5.4', '7']) {
    it(`has types that compile under TypeScript ${version}`, () => {
      const path = project(`typescript-${version}`, tarball(), 'rxjs@7', `typescript@${version}`);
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
    const path = project('redis', tarball(), 'rxjs@7', 'ioredis', 'redis-semaphore');
    const script =
      'import("rxjs-bulk/redis").then((esm) => console.log(Object.keys(esm) + "", Object.keys(require("rxjs-bulk/redis")).length))';
    expect(run(path, process.execPath, '-e', script)).toBe('redisConcurrency,redisRateLimit 2');
  });

  for (const [name, version] of [
    ['ioredis', '5.0.0'],
    ['ioredis', 'latest'],
    ['iovalkey', 'latest'],
  ]) {
    describe(`with ${name} ${version} as its only Redis client`, () => {
      const peers = ['rxjs@7', 'redis-semaphore', '@types/node@20', `${name}@${version}`];
      const install = () => project(`${name}-${version}`, tarball(), ...peers);

      it('has types that compile', () => {
        const path = install();
        const code = readFileSync('test/package/redis-types.ts', 'utf8');
        const files = ['gates.mts', 'gates.cts'];
        for (const file of files)
          writeFileSync(join(path, file), code.replaceAll("'ioredis'", `'${name}'`));
        const flags = '--noEmit --strict --target es2022 --module node16 --types node'.split(' ');
        const tsc = require.resolve('typescript/bin/tsc');
        expect(run(path, process.execPath, tsc, ...flags, ...files)).toBe('');
      });

      it('keeps a limit on a real server', async () => {
        const path = install();
        cpSync('test/package/redis-job.mjs', join(path, 'job.mjs'));
        const server = new RedisServer();
        await server.start();
        try {
          expect(run(path, process.execPath, 'job.mjs', name, String(server.port))).toBe(
            '20 fulfilled, 3 at once, 0 permits left',
          );
        } finally {
          await server.stop();
        }
      });
    });
  }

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

  const budgets = { '{ settleAll }': 12_500, '*': 40_500 };
  for (const [names, budget] of Object.entries(budgets)) {
    it(`bundles ${names} for a browser in ${budget} bytes or fewer, minified and gzipped`, () => {
      const { bytes } = bundle(names);
      console.log(`\n${names}: ${bytes} bytes`);
      expect(bytes).toBeLessThanOrEqual(budget);
    });
  }

  it('bundles settleAll without the list, the queue with its breaker and contexts, batches, pages or adaptive', () => {
    const extras = [
      /\/list\//,
      /breaker/,
      /async-context/,
      /\/queue\//,
      /batch-/,
      /\/pages\//,
      /\/adaptive\//,
      /\/lanes\//,
    ];
    const found = (names) => {
      const { files } = bundle(names);
      return extras.filter((extra) => files.some((file) => extra.test(file)));
    };
    expect([found('*'), found('{ settleAll }')]).toEqual([extras, []]);
  });

  it('bundles MissingError only with batchedEach, and the loader only with batchLoader', () => {
    const found = (name) => {
      const { files } = bundle(`{ ${name} }`);
      return ['missing-error', '/loader/'].filter((part) =>
        files.some((file) => file.includes(part)),
      );
    };
    expect(['settleAll', 'batched', 'batchedEach', 'batchLoader'].map(found)).toEqual([
      [],
      [],
      ['missing-error'],
      ['missing-error', '/loader/'],
    ]);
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
