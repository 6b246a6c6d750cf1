import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { NEVER, range } from 'rxjs';
import { settleAll, TaskQueue } from '../../src';
import { redisConcurrency, redisRateLimit } from '../../src/redis';
import { collect, deferred } from '../support/promises';
import { proxyTo } from './proxy';
import { reasons, until, withRedis } from './setup';

describe('the connection of the Redis gates', () => {
  const { server, connect, permitsOf } = withRedis();
  // A lease that outlasts a spec, so that a permit that is left behind shows.
  const queueOn = (client, options = {}) =>
    new TaskQueue({
      gates: [
        redisConcurrency(client, { key: 'api', limit: 3, leaseMs: 120_000, ...options }),
        redisRateLimit(client, { key: 'api', limit: 1000, intervalMs: 60_000 }),
      ],
    });
  const block = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

  const setups = {
    'the default options': {},
    'no offline queue': { enableOfflineQueue: false },
    'no offline queue and a lazy connection': { enableOfflineQueue: false, lazyConnect: true },
    'no retries of commands': { maxRetriesPerRequest: 0 },
    'numbers as strings': { stringNumbers: true },
    'auto-pipelining': { enableAutoPipelining: true },
  };

  for (const [name, options] of Object.entries(setups)) {
    it(`lets 150 waiting tasks ride out a reconnect, with ${name}`, async () => {
      using proxy = await proxyTo(server.port);
      const client = connect({ ...options, port: proxy.port });
      const run = (task) => collect(range(75).pipe(settleAll(task, { queue: queueOn(client) })));
      // Half of them wait when the connection breaks, and half come while it is down.
      const late = deferred();
      client.once('reconnecting', () => late.resolve(run(() => sleep(5))));
      const early = run((n) => {
        if (n === 6) {
          proxy.refusesConnections = true;
          proxy.breakConnections();
          setTimeout(() => (proxy.refusesConnections = false), 700);
        }
        return sleep(5);
      });
      const outcomes = (await Promise.all([early, late.promise])).flat();
      expect([outcomes.length, reasons(outcomes)]).toEqual([150, []]);
      await until(async () => (await permitsOf('concurrency')) === 0);
    });

    it(`leaves no permit behind when a new client quits at once, with ${name}`, async () => {
      const client = connect(options);
      await queueOn(client).add(() => 'done');
      await client.quit();
      expect([await permitsOf('concurrency'), await permitsOf('rate')]).toEqual([0, 1]);
    });
  }

  it('leaves no permit behind when a job is cancelled and its client quits', async () => {
    using proxy = await proxyTo(server.port, 20);
    const client = connect({ port: proxy.port });
    const started = deferred();
    const job = range(50)
      .pipe(settleAll(() => (started.resolve(), NEVER), { queue: queueOn(client, { limit: 20 }) }))
      .subscribe();
    await started.promise;
    job.unsubscribe();
    await client.quit();
    expect(await permitsOf('concurrency')).toBe(0);
  });

  it('renews a lease with numbers as strings, and under a key prefix', async () => {
    const client = connect({ stringNumbers: true, keyPrefix: 'app:' });
    const key = 'semaphore:rxjs-bulk:concurrency:api';
    const held = await queueOn(client, { leaseMs: 800 }).add(() =>
      sleep(1200).then(() => client.zcard(key)),
    );
    expect([held, await client.zcard(key)]).toEqual(['1', '0']);
  });

  it('is not locked out by a permit whose grant was lost with the connection', async () => {
    using proxy = await proxyTo(server.port);
    const queue = queueOn(connect({ port: proxy.port }), { limit: 1 });
    await queue.add(() => 'loads the script');
    await until(async () => (await permitsOf('concurrency')) === 0);
    proxy.losesReplies = true;
    const result = queue.add(() => 'ran');
    await until(async () => (await permitsOf('concurrency')) === 1);
    proxy.losesReplies = false;
    proxy.breakConnections();
    expect(await Promise.race([result, sleep(5000, 'stuck', { ref: false })])).toBe('ran');
  });

  it('fails waiting tasks once Redis has been away for 2 s, and works as soon as it is back', async () => {
    const client = connect();
    const queue = queueOn(client);
    await queue.add(() => 0);
    await server.stop();
    const stoppedAt = performance.now();
    const outcomes = await collect(range(100).pipe(settleAll(() => 0, { queue })));
    expect(performance.now() - stoppedAt).toBeGreaterThan(1900);
    expect(performance.now() - stoppedAt).toBeLessThan(10_000);
    expect(reasons(outcomes)).toEqual(
      Array(100).fill(jasmine.stringMatching(/connection is down/)),
    );
    await server.start();
    await until(() => client.status === 'ready');
    expect(await queue.add(() => 'ran')).toBe('ran');
  });

  it('fails without waiting on a client that has quit, or on an error from Redis', async () => {
    const [client, closed] = [connect(), connect()];
    await client.set('semaphore:rxjs-bulk:concurrency:api', 'not a set');
    await closed.ping();
    await Promise.all([closed.quit(), once(closed, 'end')]);
    const beganAt = performance.now();
    await expectAsync(queueOn(client).add(() => 0)).toBeRejectedWithError(
      /Redis failed: WRONGTYPE/,
    );
    await expectAsync(queueOn(closed).add(() => 0)).toBeRejectedWithError(/is down \(end\)/);
    expect(performance.now() - beganAt).toBeLessThan(1900);
  });

  it('does not blame Redis when this process is blocked while it waits for an answer', async () => {
    const client = connect();
    await client.ping();
    // From here, timers run before the answer is read.
    await new Promise(setImmediate);
    const outcomes = collect(range(20).pipe(settleAll(() => 0, { queue: queueOn(client) })));
    block(2300);
    expect(reasons(await outcomes)).toEqual([]);
  });

  it('does not blame Redis for permits that grow old while this process is blocked', async () => {
    const client = connect();
    const queue = new TaskQueue({
      gates: [redisRateLimit(client, { key: 'api', limit: 5, intervalMs: 400 })],
    });
    await queue.add(() => 'loads the script');
    const evalsha = client.evalsha.bind(client);
    const spy = spyOn(client, 'evalsha').and.callFake((...args) => {
      if (spy.calls.count() <= 12) queueMicrotask(() => block(250));
      return evalsha(...args);
    });
    expect(await queue.add(() => spy.calls.count())).toBeGreaterThan(12);
  });

  it('says so when a lease ran out because this process was blocked', async () => {
    const attempt = queueOn(connect(), { leaseMs: 400 }).add(() => (block(500), NEVER));
    await expectAsync(attempt).toBeRejectedWithError(/this process was blocked for too long/);
  });
});
