// Installs what is missing, and the library as it is now. That includes a Node that is new enough for
// Angular: npm puts it first on the PATH of this package's scripts.
import { execSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';

const run = (command, cwd) => execSync(command, { cwd, stdio: 'inherit' });

run('node scripts/install-missing.mjs', '../..');
rmSync('node_modules/rxjs-bulk', { recursive: true, force: true });
// An older Node would warn of each Angular package, though it runs none of them.
const install = existsSync('node_modules') ? 'install --no-save' : 'ci';
run(`npm ${install} --include=dev --include=optional --loglevel=error`);
