import { setTimeout as sleep } from 'node:timers/promises';
import { range } from 'rxjs';
import { settleAll, TaskQueue } from '../../src';
import { redisConcurrency, redisRateLimit } from '../../src/redis';
import { collect, deferred } from '../support/promises';
import { proxyTo } from './proxy';
import { reasons, until, withRedis } from './setup';

describe('the Redis gates, in a failover,', () => {
  const { server, connect, admin, permitsOf } = withRedis();
  // A lease that outlasts a spec, so that a release that is dropped shows.
  const queueOn = (client, limit = 4) =>
    new TaskQueue({
      gates: [
        redisConcurrency(client, { key: 'api', limit, leaseMs: 600_000 }),
        redisRateLimit(client, { key: 'api', limit: 1000, intervalMs: 600_000 }),
      ],
    });

  // A primary that cannot be reached, so that its replica keeps the permits that it has.
  let primary;
  beforeEach(async () => {
    primary = await proxyTo(server.port);
    primary.refusesConnections = true;
  });
  afterEach(() => primary[Symbol.dispose]());

  const demote = () => admin().replicaof('127.0.0.1', primary.port);
  const promote = () => admin().replicaof('NO', 'ONE');
  const set = (name, value) => admin().config('SET', name, value);
  const refusals = {
    READONLY: [demote, promote],
    MASTERDOWN: [() => set('replica-serve-stale-data', 'no').then(demote), promote],
    NOREPLICAS: [() => set('min-replicas-to-write', 1), () => set('min-replicas-to-write', 0)],
  };

  for (const [name, [begin, end]] of Object.entries(refusals)) {
    it(`let 120 items with no retry ride out a second of ${name}`, async () => {
      let failover;
      const task = (n) => {
        if (n === 10)
          failover = begin()
            .then(() => sleep(1000))
            .then(end);
        return sleep(20);
      };
      const outcomes = await collect(
        range(120).pipe(settleAll(task, { queue: queueOn(connect()) })),
      );
      await failover;
      expect([outcomes.length, reasons(outcomes)]).toEqual([120, []]);
      expect(await admin().info('errorstats')).toContain(name);
      await until(async () => (await permitsOf('concurrency')) === 0);
    });
  }

  it('fail waiting tasks together after 2 s, and work as soon as it is over', async () => {
    const queue = queueOn(connect());
    await demote();
    const beganAt = performance.now();
    const outcomes = await collect(range(100).pipe(settleAll(() => 0, { queue })));
    expect(performance.now() - beganAt).toBeGreaterThan(1900);
    // Each in turn would take 200 s.
    expect(performance.now() - beganAt).toBeLessThan(30_000);
    expect(reasons(outcomes)).toEqual(
      Array(100).fill(jasmine.stringMatching(/^redisConcurrency "api": Redis failed: READONLY/)),
    );
    await promote();
    expect(await queue.add(() => 'ran')).toBe('ran');

    await demote();
    const [result] = await Promise.all([queue.add(() => 'waited'), sleep(300).then(promote)]);
    expect(result).toBe('waited');
  });

  it('give a permit back after one that is longer than 2 s', async () => {
    const queue = queueOn(connect(), 1);
    await queue.add(demote);
    await sleep(3000);
    expect(await permitsOf('concurrency')).toBe(1);
    await promote();
    expect(await queue.add(() => 'ran')).toBe('ran');
  });

  it('stop sending a release once its permit has expired', async () => {
    const client = connect();
    const gates = [redisConcurrency(client, { key: 'api', limit: 1, leaseMs: 1500 })];
    await new TaskQueue({ gates }).add(demote);
    const pipeline = spyOn(client, 'pipeline').and.callThrough();
    await until(() => pipeline.calls.count() > 1);
    for (let before; before !== pipeline.calls.count(); await sleep(500))
      before = pipeline.calls.count();
    expect(pipeline.calls.count()).toBeLessThan(50);
  });

  it('keep a running attempt whose renewal is refused at first', async () => {
    const gates = [redisConcurrency(connect(), { key: 'api', limit: 1, leaseMs: 4000 })];
    const isRefused = async () => (await admin().info('errorstats')).includes('READONLY');
    const ended = deferred();
    const attempt = new TaskQueue({ gates }).add(() => demote().then(() => ended.promise));
    await until(isRefused);
    await promote();
    await sleep(3500);
    ended.resolve('kept');
    expect(await attempt).toBe('kept');
  });
});
