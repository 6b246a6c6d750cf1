// A redis-server of the benchmark's own, behind a proxy that makes it seem far away.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';

const HOST = '127.0.0.1';

async function listen(server) {
  await once(server.listen(0, HOST), 'listening');
  return server.address().port;
}

async function startRedis(site) {
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const flags = ['--bind', HOST, '--port', String(port), '--save', '', '--dir', tmpdir()];
  const redis = spawn('redis-server', flags);
  site.onClose(() => redis.pid && redis.kill() && once(redis, 'exit'));
  await new Promise((resolve, reject) => {
    const fail = (cause) =>
      reject(new Error('redis-server did not start. Is it installed?', { cause }));
    redis.on('error', fail).on('exit', fail);
    redis.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve());
  });
  return port;
}

/** Timers of one length fire in the order in which they were set, so the bytes keep theirs. */
function forward(source, target, delayMs) {
  source.on('data', (bytes) => setTimeout(() => target.write(bytes), delayMs));
  source.on('close', () => target.destroy());
  // A contestant's process exits without a goodbye, and `close` follows.
  source.on('error', () => {});
}

/** Returns the address to connect to. Both stop when `site` closes. */
export async function startDistantRedis(site, roundTripMs) {
  const port = await startRedis(site);
  const proxy = createServer({ noDelay: true }, (client) => {
    const redis = connect({ host: HOST, port, noDelay: true });
    forward(client, redis, roundTripMs / 2);
    forward(redis, client, roundTripMs / 2);
  });
  site.onClose(() => proxy.close());
  return { host: HOST, port: await listen(proxy) };
}
