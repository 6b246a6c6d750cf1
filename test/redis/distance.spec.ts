import { setTimeout as sleep } from 'node:timers/promises';
import { NEVER, of, range, tap, timer } from 'rxjs';
import { settleAll, TaskQueue } from '../../src';
import { redisConcurrency, redisRateLimit } from '../../src/redis';
import { collect, upTo } from '../support/promises';
import { proxyTo } from './proxy';
import { reasons, until, withRedis } from './setup';

describe('the Redis gates, a round trip of 20 ms away,', () => {
  const { server, connect, permitsOf } = withRedis();
  let proxy;
  beforeEach(async () => (proxy = await proxyTo(server.port, 20)));
  afterEach(() => proxy[Symbol.dispose]());

  const slots = (limit) => (client) => redisConcurrency(client, { key: 'api', limit });
  const rate =
    (limit, key = 'api') =>
    (client) =>
      redisRateLimit(client, { key, limit, intervalMs: 60_000 });

  /** A queue with a connection of its own, as another process would have. */
  async function replica(gates, options = {}) {
    const client = connect({ port: proxy.port });
    await client.ping();
    return {
      client,
      queue: new TaskQueue({ ...options, gates: gates.map((gate) => gate(client)) }),
    };
  }

  /** Tasks that take about `ms`, and the most of them that ran at once. */
  function workOf(ms: number) {
    const work = {
      running: 0,
      peak: 0,
      async task(n: number) {
        work.peak = Math.max(work.peak, ++work.running);
        await sleep(ms * (0.9 + ((n * 7) % 21) / 100));
        work.running--;
      },
    };
    return work;
  }

  /** `inUse` is the mean share of 40 slots that ran a task, from the call until the last start. */
  async function runJob(queue) {
    const work = workOf(200);
    const beganAt = performance.now();
    const spans: number[][] = [];
    const task = async (n) => {
      const startedAt = performance.now();
      await work.task(n);
      spans.push([startedAt, performance.now()]);
    };
    const failures = reasons(await collect(range(1000).pipe(settleAll(task, { queue }))));
    const lastStart = Math.max(...spans.map(([from]) => from));
    const busyMs = spans.reduce((sum, [from, to]) => sum + Math.min(to, lastStart) - from, 0);
    const inUse = busyMs / 40 / (lastStart - beganAt);
    return { failures, inUse, peak: work.peak, ms: performance.now() - beganAt };
  }

  // The figures are only printed, since they depend on the machine's load.
  const jobs = {
    'one gate': [[slots(40)], {}],
    'a queue of 40': [[slots(40)], { concurrency: 40 }],
    'a rate gate too': [[slots(40), rate(10_000)], {}],
  };
  for (const [name, [gates, options]] of Object.entries(jobs)) {
    it(`use all of 40 shared slots, and no more, with ${name}`, async () => {
      const shared = await runJob((await replica(gates, options)).queue);
      const local = await runJob(new TaskQueue({ concurrency: 40 }));
      const inUse = `${Math.round(shared.inUse * 100)}% of the slots in use`;
      console.log(`\n${name}: ${inUse}, ${(shared.ms / local.ms).toFixed(2)} times a local limit`);
      expect([shared.peak, shared.failures]).toEqual([40, []]);
      await until(async () => (await permitsOf('concurrency')) === 0);
    });
  }

  it('keep one poller while the limit is spent, and then start tasks by priority', async () => {
    const [holder, { client, queue }] = [await replica([slots(40)]), await replica([slots(40)])];
    const holding = range(40)
      .pipe(settleAll(() => NEVER, { queue: holder.queue }))
      .subscribe();
    await until(async () => (await permitsOf('concurrency')) === 40);

    const asking = { now: 0, peak: 0, total: 0 };
    const evalsha = client.evalsha.bind(client);
    spyOn(client, 'evalsha').and.callFake((...args) => {
      asking.total++;
      asking.peak = Math.max(asking.peak, ++asking.now);
      return evalsha(...args).finally(() => asking.now--);
    });
    const started: number[] = [];
    const tasks = upTo(200).map((n) =>
      queue.add(() => (started.push(n), sleep(30)), { priority: n }),
    );
    await until(() => asking.total >= 10);
    expect([asking.peak, started]).toEqual([1, []]);

    holding.unsubscribe();
    await Promise.all(tasks);
    expect(started).toEqual(upTo(200).reverse());
  });

  it('go back to one poller when their own tasks have spent the limit', async () => {
    const { client, queue } = await replica([slots(40)]);
    const job = range(500)
      .pipe(settleAll(() => NEVER, { queue }))
      .subscribe();
    await until(async () => (await permitsOf('concurrency')) === 40);
    await sleep(100);
    const evalsha = spyOn(client, 'evalsha').and.callThrough();
    const beganAt = performance.now();
    await sleep(400);
    expect(evalsha.calls.count()).toBeLessThanOrEqual((performance.now() - beganAt) / 20 + 1);
    job.unsubscribe();
  });

  for (const [name, options] of Object.entries({
    unlimited: {},
    'of the same size': { concurrency: 10 },
  })) {
    it(`let a latecomer in beside a busy queue that is ${name}`, async () => {
      const [busy, late] = [await replica([slots(10)], options), await replica([slots(10)])];
      const work = workOf(50);
      let isOver = false;
      const endless = range(100_000)
        .pipe(settleAll(work.task, { queue: busy.queue, maxAhead: 100 }))
        .subscribe({ complete: () => (isOver = true) });
      await until(() => work.peak === 10);
      const outcomes = await collect(range(100).pipe(settleAll(work.task, { queue: late.queue })));
      expect([reasons(outcomes), work.peak, isOver]).toEqual([[], 10, false]);
      endless.unsubscribe();
    });
  }

  describe('spend rate only on tasks that start', () => {
    const spent = async (key?) => (await sleep(200), permitsOf('rate', key));

    it('when a task pauses the queue', async () => {
      const { queue } = await replica([slots(40), rate(100)]);
      const task = jasmine.createSpy().and.callFake((n) => void (n === 4 && queue.pause()));
      const job = range(60).pipe(settleAll(task, { queue })).subscribe();
      await until(() => task.calls.count() >= 5);
      expect([await spent(), task.calls.count(), await permitsOf('concurrency')]).toEqual([
        5, 5, 0,
      ]);
      job.unsubscribe();
    });

    it('when a later gate is spent', async () => {
      const { queue } = await replica([rate(100), rate(7, 'hourly')]);
      const task = jasmine.createSpy().and.returnValue(of(0));
      const job = range(60).pipe(settleAll(task, { queue })).subscribe();
      await until(() => task.calls.count() === 7);
      // One pass waits at the second gate.
      expect(await spent()).toBeLessThanOrEqual(8);
      job.unsubscribe();
      expect([await spent(), await spent('hourly')]).toEqual([7, 7]);
    });

    it('when costs differ', async () => {
      const { queue } = await replica([slots(40), rate(1000)]);
      const options = { queue, cost: (n) => 1 + (n % 3) };
      const work = workOf(200);
      const outcomes = await collect(range(120).pipe(settleAll(work.task, options)));
      expect([reasons(outcomes), await spent(), work.peak]).toEqual([[], 240, 40]);
    });
  });

  it('let one attempt at a time wait at a gate of your own', async () => {
    const waiting = { now: 0, peak: 0 };
    const own = () => () => {
      waiting.peak = Math.max(waiting.peak, ++waiting.now);
      return timer(1).pipe(tap(() => waiting.now--));
    };
    for (const gates of [
      [own, slots(40)],
      [slots(40), own],
    ]) {
      const { queue } = await replica(gates);
      const outcomes = await collect(range(30).pipe(settleAll(workOf(100).task, { queue })));
      expect([reasons(outcomes), waiting.peak]).toEqual([[], 1]);
    }
  });
});
