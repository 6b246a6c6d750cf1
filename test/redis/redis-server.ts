import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';

/** A real redis-server on loopback that keeps nothing on disk. */
export class RedisServer {
  port = 0;
  #process: ChildProcess | undefined;

  async start() {
    this.port ||= await freePort();
    const flags = [
      '--bind',
      '127.0.0.1',
      '--port',
      String(this.port),
      '--save',
      '',
      '--dir',
      tmpdir(),
    ];
    const server = (this.#process = spawn('redis-server', flags));
    await new Promise((resolve, reject) => {
      server.on('error', reject).on('exit', () => reject(new Error('redis-server did not start')));
      server.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve(0));
    });
  }

  signal(name: 'SIGSTOP' | 'SIGCONT') {
    this.#process?.kill(name);
  }

  async stop() {
    const server = this.#process;
    this.#process = undefined;
    if (server?.kill('SIGKILL')) await once(server, 'exit');
  }
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
