import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives what a command prints, or throws if it fails or hangs. */
export function run(cwd: string, command: string, ...args: string[]) {
  const options = { cwd, encoding: 'utf8', timeout: 600_000 } as const;
  const { status, stdout, stderr } = spawnSync(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout.trim();
}

/** Packs the package once for a suite, and removes its projects afterwards. */
export function withTarball() {
  let folder: string;
  let tarball: string;

  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'rxjs-bulk-'));
    tarball = join(folder, run('.', 'npm', 'pack', '--silent', '--pack-destination', folder));
  });

  afterAll(() => rmSync(folder, { recursive: true }));

  return {
    tarball: () => tarball,
    /** The project of that name, outside the checkout, with `packages` installed. */
    project(name: string, ...packages: string[]) {
      const path = join(folder, name);
      if (existsSync(path)) return path;
      mkdirSync(path);
      writeFileSync(join(path, 'package.json'), '{}');
      run(path, 'npm', 'install', '--no-audit', ...packages);
      return path;
    },
  };
}
