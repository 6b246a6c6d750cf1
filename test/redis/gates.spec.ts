import { Redis } from 'ioredis';
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { firstValueFrom, NEVER, range, Subject } from 'rxjs';
import { settleAll, TaskQueue } from '../../src';
import { redisConcurrency, redisRateLimit } from '../../src/redis';
import { collect, deferred, upTo } from '../support/promises';
import { serve } from '../support/server';
import { RedisServer } from './redis-server';
import { bundleFirstRelease } from './first-release';

// Leases and windows run on the clocks of other processes, so these specs take real time.
describe('the Redis gates', () => {
  const redis = new RedisServer();
  const children: ChildProcess[] = [];
  let client: Redis;

  beforeEach(async () => {
    await redis.start();
    client = new Redis(redis.port, '127.0.0.1', { retryStrategy: () => 50 }).on(
      'error',
      () => undefined,
    );
    await client.ping();
  });

  afterEach(async () => {
    for (const child of children.splice(0)) child.kill('SIGKILL');
    client.disconnect();
    await redis.stop();
  });

  /** Starts processes together, and returns a promise of all their outcomes. */
  async function replicas(count: number, settings) {
    const started = upTo(count).map(() =>
      fork('test/redis/replica.mjs', [JSON.stringify({ port: redis.port, ...settings })]),
    );
    children.push(...started);
    await Promise.all(started.map((child) => once(child, 'message')));
    const reports = started.map((child) => (child.send('go'), once(child, 'message')));
    return { outcomes: Promise.all(reports).then((all) => all.flatMap(([report]) => report)) };
  }

  const answerAfter = (ms: number) => (_, response) => setTimeout(() => response.end(), ms);
  const fulfilled = (outcomes) => outcomes.filter(({ status }) => status === 'fulfilled').length;
  const permitsOf = (kind: string) => client.zcard(`semaphore:rxjs-bulk:${kind}:api`);
  const queueWith = (options) =>
    new TaskQueue({ gates: [redisConcurrency(client, { key: 'api', limit: 1, ...options })] });

  it('let four processes reach a shared concurrency, and never exceed it', async () => {
    using server = await serve(answerAfter(40));
    const { outcomes } = await replicas(4, {
      url: server.url,
      count: 60,
      concurrency: { key: 'api', limit: 6 },
    });
    expect(fulfilled(await outcomes)).toBe(240);
    expect(server.seen.peak).toBe(6);
    expect(await permitsOf('concurrency')).toBe(0);
  });

  it('let four processes use 90% of a shared rate, and keep to it in every sliding window', async () => {
    const arrivals: number[] = [];
    using server = await serve((_, response) => [arrivals.push(Date.now()), response.end()]);
    const rate = { key: 'api', limit: 20, intervalMs: 1000 };
    const { outcomes } = await replicas(4, { url: server.url, count: 40, rate });
    const calls = (await outcomes).map(({ value }) => value).sort((a, b) => a - b);

    const spans = (times: number[]) => times.slice(rate.limit).map((time, i) => time - times[i]);
    const [atCall, atServer] = [calls, arrivals].map((times) => Math.min(...spans(times)));
    const used = rate.intervalMs / (spans(calls).reduce((a, b) => a + b) / spans(calls).length);
    console.log(
      `\n21 starts span at least ${atCall} ms, and ${atServer} ms at the server; ${Math.round(used * 100)}% of the quota used`,
    );
    expect(atCall).toBeGreaterThanOrEqual(1000);
    expect(atServer).toBeGreaterThanOrEqual(750);
    expect(used).toBeGreaterThanOrEqual(0.9);
  });

  describe('beside processes that run the first release', () => {
    let bundle;
    beforeAll(() => (bundle = bundleFirstRelease()));
    const runBoth = async (settings) => {
      const groups = await Promise.all([
        replicas(1, settings),
        replicas(1, { ...settings, bundle }),
      ]);
      return Promise.all(groups.map(({ outcomes }) => outcomes));
    };

    it('share one concurrency', async () => {
      using server = await serve(answerAfter(100));
      const concurrency = { key: 'api', limit: 4 };
      const both = await runBoth({ url: server.url, count: 60, concurrency });
      expect([...both.map(fulfilled), server.seen.peak]).toEqual([60, 60, 4]);
      // Each began before the other had ended, so the limit was contested.
      const times = both.map((outcomes) => outcomes.map(({ value }) => value));
      expect(Math.max(...times.map((all) => all[0]))).toBeLessThan(
        Math.min(...times.map((all) => all.at(-1))),
      );
      expect(await permitsOf('concurrency')).toBe(0);
    });

    it('share one rate', async () => {
      using server = await serve(answerAfter(0));
      const rate = { key: 'api', limit: 10, intervalMs: 1000 };
      const both = await runBoth({ url: server.url, count: 20, rate });
      const calls = both.flatMap((outcomes) => outcomes.map(({ value }) => value)).sort();
      const spans = calls.slice(rate.limit).map((time, i) => time - calls[i]);
      expect(spans.length).toBe(30);
      expect(Math.min(...spans)).toBeGreaterThanOrEqual(1000);
    });
  });

  it('free the permits of a killed process within the lease', async () => {
    using server = await serve(() => undefined);
    const concurrency = { key: 'api', limit: 2, leaseMs: 1000 };
    await replicas(1, { url: server.url, count: 2, concurrency });
    await server.until(() => server.seen.open === 2);
    children[0].kill('SIGKILL');
    const killedAt = Date.now();
    const waitedMs = (await queueWith(concurrency).add(() => Date.now())) - killedAt;
    expect(waitedMs).toBeGreaterThan(500);
    expect(waitedMs).toBeLessThan(1000 + 200);
  });

  it('let a task that is longer than its lease keep its permit', async () => {
    using server = await serve(answerAfter(1500));
    const { outcomes } = await replicas(2, {
      url: server.url,
      count: 1,
      concurrency: { key: 'api', limit: 1, leaseMs: 600 },
    });
    expect([fulfilled(await outcomes), server.seen.peak]).toEqual([2, 1]);
  });

  it('leak no permit when cancelled while waiting, or just as one arrives', async () => {
    const gates = {
      concurrency: redisConcurrency(client, { key: 'api', limit: 1 }),
      rate: redisRateLimit(client, { key: 'api', limit: 1, intervalMs: 60_000 }),
    };
    for (const [kind, gate] of Object.entries(gates)) {
      const queue = new TaskQueue({ gates: [gate] });
      // The command is on its way, and will be granted.
      queue
        .run(() => NEVER)
        .subscribe()
        .unsubscribe();
      await sleep(100);
      expect(await permitsOf(kind)).toBe(0);

      const holder = queue.run(() => NEVER).subscribe();
      const waiter = queue.run(() => NEVER).subscribe();
      await sleep(100);
      waiter.unsubscribe();
      holder.unsubscribe();
      await sleep(100);
      expect(await permitsOf(kind)).toBe(kind === 'rate' ? 1 : 0);
    }
  });

  it('poll once for 10,000 waiting tasks, and open for the most urgent', async () => {
    const [holding, release] = [deferred(), deferred()];
    void queueWith({}).add(() => (holding.resolve(), release.promise));
    await holding.promise;
    const queue = queueWith({});
    const started$ = new Subject();
    const evalsha = spyOn(client, 'evalsha').and.callThrough();
    const bulk = range(10_000)
      .pipe(settleAll((n) => started$.next(n), { queue }))
      .subscribe();
    await sleep(300);
    void queue.add(() => started$.next('urgent'), { priority: 1 });
    expect(evalsha.calls.count()).toBeLessThan(60);
    release.resolve();
    expect(await firstValueFrom(started$)).toBe('urgent');
    bulk.unsubscribe();
  });

  it('weigh starts by cost', async () => {
    const queue = new TaskQueue({
      gates: [redisRateLimit(client, { key: 'api', limit: 5, intervalMs: 60_000 })],
    });
    for (const cost of [2, 0, 1.5]) await queue.add(() => 0, { cost });
    expect(await permitsOf('rate')).toBe(4);
    await expectAsync(queue.add(() => 0, { cost: 6 })).toBeRejectedWithError(RangeError);
  });

  it('cancel an attempt whose lease is gone', async () => {
    const attempt = queueWith({ leaseMs: 400 }).add(() => client.flushall().then(() => NEVER));
    await expectAsync(attempt).toBeRejectedWithError(/the lease was lost: Redis no longer has it/);
  });

  const outages = { stopped: () => redis.stop(), frozen: () => redis.signal('SIGSTOP') };
  for (const [name, begin] of Object.entries(outages)) {
    it(`run nothing and leave nothing hanging with Redis ${name}`, async () => {
      const queue = queueWith({ leaseMs: 500 });
      const running = queue.add(async () => (await begin(), NEVER));
      await expectAsync(running).toBeRejectedWithError(
        /the lease was lost: Redis did not renew it/,
      );
      const task = jasmine.createSpy();
      const outcomes = await collect(range(200).pipe(settleAll(task, { queue })));
      expect(task).not.toHaveBeenCalled();
      expect(outcomes.length).toBe(200);
      for (const { reason } of outcomes)
        expect(reason.message).toMatch(
          /^redisConcurrency "api": Redis failed: (the connection is down|no answer|Reached the max retries)/,
        );
    });
  }

  it('go on with retry when Redis is back, so that every item has its outcome', async () => {
    using server = await serve(answerAfter(20));
    const retry = { retries: 50, delayMs: 50, maxDelayMs: 300 };
    const { outcomes } = await replicas(4, {
      url: server.url,
      count: 30,
      retry,
      concurrency: { key: 'api', limit: 4, leaseMs: 1000 },
    });
    await server.until(() => server.seen.total >= 20);
    await redis.stop();
    await sleep(300);
    const totalWhileDown = server.seen.total;
    await sleep(700);
    expect(server.seen.total).toBe(totalWhileDown);
    await redis.start();
    expect([fulfilled(await outcomes), server.seen.peak]).toEqual([120, 4]);
  });

  it('refuse bad arguments', () => {
    expect(() => redisConcurrency({} as never, { key: 'a', limit: 1 })).toThrowError(
      TypeError,
      /client must be an ioredis client/,
    );
    expect(() => redisConcurrency(client, { key: '', limit: 1 })).toThrowError(
      TypeError,
      /options.key must be/,
    );
    expect(() => redisConcurrency(client, { key: 'a', limit: 1, leaseMs: 0 })).toThrowError(
      RangeError,
      /leaseMs/,
    );
    expect(() => redisRateLimit(client, { key: 'a', limit: 1 } as never)).toThrowError(
      TypeError,
      /intervalMs/,
    );
  });

  it('fail an attempt if Redis is too slow for its permits to be of use', async () => {
    const evalsha = client.evalsha.bind(client);
    spyOn(client, 'evalsha').and.callFake((...args) => sleep(30).then(() => evalsha(...args)));
    const queue = new TaskQueue({
      gates: [redisRateLimit(client, { key: 'api', limit: 5, intervalMs: 50 })],
    });
    await expectAsync(queue.add(() => 0)).toBeRejectedWithError(/too slowly for permits of 50 ms/);
  });
});
