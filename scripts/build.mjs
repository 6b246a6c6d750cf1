// Compiles src twice, to CommonJS and to ES modules, each with its own declarations.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

function compile(...flags) {
  execFileSync(process.execPath, [tsc, '-p', 'src', '--noEmit', 'false', ...flags], {
    stdio: 'inherit',
  });
}

rmSync('dist', { recursive: true, force: true });
compile('--outDir', 'dist/cjs');
compile('--outDir', 'dist/esm', '--module', 'es2022', '--moduleResolution', 'bundler');
// Bundlers read `sideEffects` from the nearest package.json, so it is repeated here.
writeFileSync('dist/esm/package.json', '{ "type": "module", "sideEffects": false }\n');
