import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const FIRST_RELEASE = '1af5d2d';

/** Builds both entries of the first release, from git's history, into one file. Gives its URL. */
export function bundleFirstRelease() {
  const folder = resolve('.cache/first-release');
  mkdirSync(folder, { recursive: true });
  const input = execFileSync('git', ['archive', FIRST_RELEASE, 'src', 'tsconfig.json']);
  execFileSync('tar', ['-x', '-C', folder], { input });
  const outfile = resolve(folder, 'bundle.cjs');
  buildSync({
    stdin: { contents: "export * from './src'; export * from './src/redis';", resolveDir: folder },
    bundle: true,
    packages: 'external',
    platform: 'node',
    outfile,
  });
  return pathToFileURL(outfile).href;
}
