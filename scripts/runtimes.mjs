// The paths of other JavaScript runtimes, each installed from npm under .cache when first asked for.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const { platform, arch } = process;

// The packages `node`, `bun` and `deno` only find these others, from an install script.
function install(folder, name, version, binary) {
  const prefix = fileURLToPath(new URL(`../.cache/${folder}`, import.meta.url));
  const path = join(prefix, 'node_modules', name, binary);
  if (!existsSync(path)) execFileSync('npm', ['install', '--prefix', prefix, `${name}@${version}`]);
  return path;
}

/** A Node of version `major`. The default is this one. */
export function nodeFor(major) {
  if (!major || process.versions.node.startsWith(`${major}.`)) return process.execPath;
  return install(`node-${major}`, `node-${platform}-${arch}`, major, 'bin/node');
}

export const bun = () =>
  install('bun', `@oven/bun-${platform}-${arch === 'arm64' ? 'aarch64' : arch}`, 1, 'bin/bun');

export const deno = () =>
  install('deno', `@deno/${platform}-${arch}${platform === 'linux' ? '-glibc' : ''}`, 2, 'deno');
