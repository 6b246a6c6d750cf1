import { Redis, type RedisOptions } from 'ioredis';
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisServer } from './redis-server';

/** Gives each spec of a suite a fresh Redis, and closes the clients that it made. */
export function withRedis() {
  const server = new RedisServer();
  const clients: Redis[] = [];
  let observer: Redis;

  function connect(options: RedisOptions = {}) {
    const defaults = { host: '127.0.0.1', port: server.port, retryStrategy: () => 50 };
    clients.push(new Redis({ ...defaults, ...options }).on('error', () => undefined));
    return clients.at(-1);
  }

  beforeEach(async () => {
    await server.start();
    observer = connect();
  });

  afterEach(async () => {
    for (const client of clients.splice(0)) client.disconnect();
    await server.stop();
  });

  return {
    server,
    connect,
    admin: () => observer,
    permitsOf: (kind: string, key = 'api') => observer.zcard(`semaphore:rxjs-bulk:${kind}:${key}`),
  };
}

export async function until(condition: () => unknown) {
  while (!(await condition())) await sleep(5);
}

export const reasons = (outcomes) => outcomes.flatMap(({ reason }) => reason?.message ?? []);
