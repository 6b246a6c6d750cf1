// Lets `npm start` and `npm test` work on a new clone without a separate install step.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const { devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

if (Object.keys(devDependencies).some((name) => !existsSync(`node_modules/${name}`))) {
  execSync('npm ci --include=dev', { stdio: 'inherit' });
}
