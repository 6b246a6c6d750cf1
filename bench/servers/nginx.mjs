// Runs nginx on loopback, as an ordinary user and from a temporary folder.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

// Debian keeps it in a folder that is on root's path only.
const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };

export function requireNginx() {
  if (spawnSync('nginx', ['-v'], { env }).error) {
    throw new Error('nginx is missing: run "sudo apt-get install nginx" or "brew install nginx"');
  }
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

const configuration = ({ zone, rule, upstream, port }) => `
  daemon off;
  master_process off;
  pid nginx.pid;
  events {}
  http {
    access_log off;
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`).join(' ')}
    ${zone};
    server {
      listen 127.0.0.1:${port};
      location = /ready { return 204; }
      location / { ${rule}; proxy_pass ${upstream}; }
    }
  }`;

/** Puts the directives `zone` and `rule` in front of the URL `upstream`. */
export async function startNginx({ zone, rule, upstream }) {
  requireNginx();
  const folder = await mkdtemp(join(tmpdir(), 'rxjs-bulk-nginx-'));
  const port = await freePort();
  await writeFile(join(folder, 'nginx.conf'), configuration({ zone, rule, upstream, port }));
  const flags = ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'];
  const nginx = spawn('nginx', flags, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  nginx.stderr.on('data', (text) => (log = (log + text).slice(-2000)));
  const closed = once(nginx, 'close');
  const stop = async () => {
    nginx.kill();
    await closed;
    await rm(folder, { recursive: true, force: true });
  };
  // It writes this file once it listens.
  while (!existsSync(join(folder, 'nginx.pid'))) {
    if (nginx.exitCode !== null || nginx.signalCode !== null) {
      await stop();
      throw new Error(`nginx did not start:\n${log}`);
    }
    await sleep(10);
  }
  return { url: `http://127.0.0.1:${port}`, stop };
}
