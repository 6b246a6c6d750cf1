// Installs what is missing, and the library as it is now.
import { execSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';

const run = (command, cwd) => execSync(command, { cwd, stdio: 'inherit' });

run('node scripts/install-missing.mjs', '../..');
rmSync('node_modules/rxjs-bulk', { recursive: true, force: true });
run(`npm ${existsSync('node_modules') ? 'install --no-save' : 'ci'} --include=dev`);
