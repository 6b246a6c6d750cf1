import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

/** The path of a Node of version `major`, installed under .cache if need be. The default is this one. */
export function nodeFor(major) {
  if (!major || process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const name = `node-${process.platform}-${process.arch}`;
  const folder = `.cache/node-${major}`;
  const path = `${folder}/node_modules/${name}/bin/node`;
  if (!existsSync(path)) execFileSync('npm', ['install', '--prefix', folder, `${name}@${major}`]);
  return path;
}
