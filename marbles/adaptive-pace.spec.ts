import {
  connections,
  fixedWindow,
  leakyBucket,
  runLimitedJob,
  slidingWindow,
  type LimitedJob,
} from './limited-server';
import { seededRandom } from './loaded-server';

describe('adaptive against a model of a rate limiter', () => {
  /** Fails the spec, naming the job, unless it lost nothing and kept within both bounds. */
  function expectJob(job: LimitedJob, mostTime: number, mostRefusals: number) {
    for (const [seed, onQueue] of [
      [1, false],
      [2, true],
    ] as const) {
      const { failed, time, refusals } = runLimitedJob({ ...job, seed, onQueue });
      const context = JSON.stringify({ ...job, seed, onQueue });
      expect(failed.filter((item) => !job.isAlwaysRefused?.(item)))
        .withContext(context)
        .toEqual([]);
      expect(time).withContext(context).toBeLessThanOrEqual(mostTime);
      expect(refusals).withContext(context).toBeLessThanOrEqual(mostRefusals);
    }
  }

  const silent = {
    'a leaky bucket': leakyBucket(),
    'a bucket that queues a burst': leakyBucket(10),
    'a token bucket': leakyBucket(10, true),
    'a fixed window': fixedWindow(),
    'a window by the clock': fixedWindow(true),
    'a sliding window': slidingWindow(),
  };

  for (const [name, kind] of Object.entries(silent)) {
    describe(`${name} that sends no headers`, () => {
      it('of 20 a second', () => expectJob({ kind, limit: 20 }, 1.2, 35));
      it('of 1 a second', () => expectJob({ kind, limit: 1, items: 100 }, 1.1, 80));
      it('of 200 a second', () => expectJob({ kind, limit: 200, items: 1500 }, 1.45, 40));
      it('of 40 a minute', () =>
        expectJob({ kind, limit: 40, windowMs: 60_000, items: 200 }, 1.35, 70));
      it('across a network', () =>
        expectJob({ kind, limit: 20, networkMs: 40, jitterMs: 20, spread: 0.5 }, 1.5, 45));
      it('that halves', () => expectJob({ kind, limit: (ms) => (ms < 8000 ? 20 : 10) }, 1.2, 40));
      it('that doubles', () =>
        expectJob({ kind, limit: (ms) => (ms < 4000 ? 20 : 40), items: 600 }, 1.3, 35));
      it('with items that are always refused', () => {
        const isAlwaysRefused = (item: number) => item % 50 === 7 && item < 300;
        const job = { kind, limit: 20, isAlwaysRefused };
        const { failed, time } = runLimitedJob(job);
        expect(failed).toEqual([7, 57, 107, 157, 207, 257]);
        expect(time).toBeLessThan(1.4);
        // On a queue they are left till last, when only two minutes can tell them from a window.
        const queued = runLimitedJob({ ...job, onQueue: true });
        expect(queued.failed).toEqual(failed);
        expect(queued.endMs).toBeLessThan(170_000);
      });
    });
  }

  for (const headers of ['seconds', 'timestamp'] as const) {
    describe(`a window that states its reset in ${headers}`, () => {
      const job = { kind: fixedWindow(), headers };
      it('of 20 a second', () => expectJob({ ...job, limit: 20 }, 1.2, 0));
      it('of 200 a second', () => expectJob({ ...job, limit: 200, items: 2000 }, 1.3, 0));
      it('of 40 a minute', () =>
        expectJob({ ...job, limit: 40, windowMs: 60_000, items: 200 }, 1.02, 0));
      it('across a network', () =>
        expectJob({ ...job, limit: 20, networkMs: 40, jitterMs: 20, spread: 0.5 }, 1.2, 2));
      it('across a network that stalls', () =>
        expectJob({ ...job, limit: 20, jitterMs: 1000 }, 2.6, 2));
      it('with replies slower than the window', () =>
        expectJob({ ...job, limit: 10, workMs: 2000, spread: 0.2 }, 1.2, 2));
      it('that halves', () => expectJob({ ...job, limit: (ms) => (ms < 8000 ? 20 : 10) }, 1.2, 4));
      it('that doubles', () =>
        expectJob({ ...job, limit: (ms) => (ms < 4000 ? 20 : 40), items: 800 }, 1.2, 0));
    });
  }

  it('follows the headers of a sliding window', () =>
    expectJob({ kind: slidingWindow(), headers: 'seconds', limit: 20 }, 1.2, 2));

  it('is seldom refused by a server that says only how long to wait', () => {
    expectJob({ kind: fixedWindow(), headers: 'retryAfter', limit: 20 }, 1.6, 20);
    expectJob(
      { kind: fixedWindow(), headers: 'retryAfter', limit: 100, windowMs: 10_000, items: 600 },
      1.1,
      20,
    );
  });

  it('shares a quota with another job', () => {
    expectJob({ kind: fixedWindow(), headers: 'seconds', limit: 20, jobs: 2 }, 1.1, 10);
    expectJob({ kind: fixedWindow(), limit: 20, jobs: 2 }, 1.8, 45);
    expectJob({ kind: leakyBucket(10), limit: 20, jobs: 2 }, 1.5, 35);
  });

  it('lets a last item outlast a window of a minute', () => {
    for (const workMs of [3, 200])
      for (const items of [41, 81])
        expectJob({ kind: fixedWindow(), limit: 40, windowMs: 60_000, items, workMs }, 1.2, 200);
  });

  it('is not misled by a slow first reply', () =>
    expectJob({ kind: leakyBucket(), limit: 20, workMs: 70, warmUpMs: 800 }, 1.3, 35));

  it('keeps a pace of two a minute', () =>
    expectJob(
      { kind: leakyBucket(), limit: 2, windowMs: 60_000, items: 60, workMs: 1000 },
      1.15,
      70,
    ));

  it('does not take a limit on connections for a rate', () => {
    expectJob({ kind: connections(), limit: 5, workMs: 250 }, 1.1, 6);
    expectJob({ kind: connections(), limit: 5, workMs: 250, spread: 0.5 }, 1.1, 6);
  });

  it('loses nothing to a server that takes two slow requests at once', () => {
    expectJob({ kind: connections(), limit: 2, workMs: 2000, items: 60 }, 1.1, 35);
    expectJob(
      { kind: connections(), limit: (ms) => (ms < 8000 ? 40 : 2), workMs: 2000, items: 200 },
      2.5,
      75,
    );
  });

  it('does not slow down for ever when requests are refused at random', () => {
    const isAlwaysRefused = () => Math.random() < 0.3;
    const { failed, endMs } = runLimitedJob({ kind: connections(), limit: 64, isAlwaysRefused });
    expect(failed).toEqual([]);
    expect(endMs / 400).toBeLessThan(250);
  });

  it('gives up on a server that refuses everything, as soon as a fixed concurrency would', () => {
    const job = { kind: fixedWindow(), limit: 20, items: 50, isAlwaysRefused: () => true };
    const { failed, refusals, endMs } = runLimitedJob(job);
    expect([failed.length, refusals]).toEqual([50, 400]);
    expect(endMs / 50).toBeLessThan(250 + 500 + 1000);
  });

  it('loses nothing to any of many limiters, drawn at random', () => {
    const random = seededRandom(7_654_321);
    const pick = <T>(...choices: T[]) => choices[Math.floor(random() * choices.length)];
    for (let seed = 1; seed <= 60; seed++) {
      const limit = pick(2, 5, 20, 40, 100);
      const job = {
        ...{ kind: pick(...Object.values(silent)), limit, windowMs: pick(1000, 10_000, 60_000) },
        ...{ headers: pick('none', 'none', 'retryAfter'), items: pick(limit + 1, 150) },
        ...{ workMs: pick(3, 50, 1000), networkMs: pick(1, 30), jitterMs: pick(1, 10) },
        ...{ onQueue: pick(false, true), seed },
      };
      expect(runLimitedJob(job).failed).withContext(JSON.stringify(job)).toEqual([]);
    }
  });
});
