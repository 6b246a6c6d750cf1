import { mergeMap, NEVER, range, take } from 'rxjs';
import { adaptive, settleAll, TaskQueue } from '../src';
import { runJob, type Job } from './loaded-server';
import { after, failAfter, marbles, record, spyOnStarts } from './helpers';

describe('adaptive', () => {
  /** Fails the spec, naming the job, unless it lost nothing and kept within both bounds. */
  function expectJob(job: Job, leastThroughput: number, mostFailed: number) {
    const { fulfilled, throughput, failed } = runJob(job);
    const context = JSON.stringify(job);
    expect(fulfilled).withContext(context).toBe(job.items);
    expect(throughput).withContext(context).toBeGreaterThanOrEqual(leastThroughput);
    expect(failed).withContext(context).toBeLessThanOrEqual(mostFailed);
  }

  for (const capacity of [5, 8, 13, 20, 50, 100]) {
    it(`finds a capacity of ${capacity}`, () => {
      for (const refusalMs of [1, 100])
        expectJob({ items: 10_000, capacity, refusalMs }, 0.95, 0.015);
    });
  }

  for (const refusalMs of [1, 100]) {
    it(`finds a capacity of 5 to 100 in a short job, if a refusal takes ${refusalMs} ms`, () => {
      for (let capacity = 5; capacity <= 100; capacity++)
        expectJob({ items: 2_000, capacity, refusalMs, seed: capacity }, 0.85, 0.03);
    });
  }

  for (const onQueue of [false, true]) {
    describe(onQueue ? 'on a queue' : 'on an operator', () => {
      it('finds the least and the greatest of those capacities, whatever the jitter', () => {
        for (const capacity of [5, 100])
          for (let seed = 1; seed <= 5; seed++)
            expectJob({ items: 2_000, capacity, seed, onQueue }, 0.85, 0.03);
      });

      it('follows a capacity that falls', () => {
        expectJob({ items: 6_000, capacity: (ms) => (ms < 2_000 ? 100 : 20), onQueue }, 0.9, 0.06);
      });

      it('follows a capacity that rises', () => {
        expectJob(
          { items: 10_000, capacity: (ms) => (ms < 3_000 ? 20 : 100), onQueue },
          0.75,
          0.01,
        );
      });

      it('follows a capacity that keeps moving', () => {
        const capacity = (ms: number) => Math.round(40 + 20 * Math.sin(ms / 1_000));
        expectJob({ items: 10_000, capacity, onQueue }, 0.85, 0.02);
      });

      it('comes back after an outage', () => {
        const capacity = (ms: number) => (ms > 2_000 && ms < 4_000 ? 0 : 50);
        expectJob({ items: 10_000, capacity, onQueue }, 0.75, 0.05);
      });

      it('learns from timeouts, where a server queues and never refuses', () => {
        expectJob({ items: 5_000, capacity: 20, timeoutMs: 200, onQueue }, 0.85, 0.1);
      });

      it('does not stampede with no max', () => {
        const peakAt = (capacity: number) =>
          runJob({ items: 3_000, capacity, max: Infinity, onQueue }).peak;
        expect(peakAt(5)).toBeLessThanOrEqual(32);
        expect(peakAt(300)).toBeGreaterThanOrEqual(300);
        expect(peakAt(300)).toBeLessThanOrEqual(450);
      });
    });
  }

  const startsAt = (task, time) => task.times.filter((start) => start === time).length;

  it(
    'starts at min and stops at max',
    marbles(({ flush }) => {
      const task = spyOnStarts(() => after(10));
      record(range(100).pipe(settleAll(task, { concurrency: adaptive({ min: 2, max: 4 }) })));
      flush();
      expect([startsAt(task, 0), startsAt(task, 100)]).toEqual([2, 4]);
    }),
  );

  /** Each limit that a queue passes through while it runs `task(n)` for `count` numbers. */
  function limitsOf(count: number, task, options?) {
    const limits: number[] = [];
    marbles(() => {
      const queue = new TaskQueue({ concurrency: adaptive({ min: 1, max: 10 }) });
      queue.events$.subscribe(
        (event) => event.type === 'resized' && limits.push(event.concurrency),
      );
      record(range(count).pipe(settleAll(task, { queue, ...options })));
    })();
    return limits;
  }

  it('does not grow while the limit is not in use, or on failures', () => {
    expect(limitsOf(100, () => after(10), { concurrency: 1 })).toEqual([2]);
    expect(limitsOf(100, () => failAfter(10, { status: 500 }))).toEqual([]);
  });

  it('shrinks once for all the attempts that were in flight together', () => {
    for (const fault of [failAfter(50, { status: 503 }), NEVER]) {
      const limits = limitsOf(110, (n) => (n < 100 ? after(10) : fault), { timeoutMs: 60 });
      expect(limits.slice(-2)).toEqual([10, 8]);
    }
  });

  it(
    'grows in a queue whose callers take only the first value',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: adaptive({ min: 1, max: 8 }) });
      record(range(40).pipe(mergeMap(() => queue.run(() => after(1)).pipe(take(1)))));
      flush();
      expect(record(queue.state$).values[0].concurrency).toBe(8);
    }),
  );

  /** A limit that is driven by hand, with all its slots in use. */
  function drivenLimit() {
    const limit = adaptive({ min: 1, max: 999 }).createLimit();
    const successesToReach = (value: number) => {
      let successes = 0;
      for (; limit.value < value; successes++)
        limit.record(limit.round, limit.value, true, undefined);
      return successes;
    };
    const fail = (overload, round = limit.round, running = limit.value) =>
      limit.record(round, running, false, overload);
    return { limit, successesToReach, fail };
  }

  it('climbs in steps that get smaller, down to a slot for two successes', () => {
    const { successesToReach } = drivenLimit();
    expect([17, 22, 26, 29, 32, 47, 91, 101].map(successesToReach)).toEqual([
      1, 1, 1, 1, 1, 8, 44, 20,
    ]);
  });

  it('takes back a new slot for each refusal, and then rests', () => {
    const { limit, successesToReach, fail } = drivenLimit();
    successesToReach(32);
    const { round } = limit;
    for (let refusals = 0; refusals < 8; refusals++) fail('refused', round, 32);
    expect(limit.value).toBe(24);
    expect([25, 26, 27, 28, 29, 30].map(successesToReach)).toEqual([32 * 24, 267, 93, 32, 20, 20]);
  });

  it('does not count the refusal of a retry that started above the limit', () => {
    const { limit, successesToReach, fail } = drivenLimit();
    successesToReach(32);
    fail('refused');
    limit.refused++;
    const { round } = limit;
    limit.record(0, 32, true, undefined);
    fail('refused', round);
    expect(limit.value).toBe(31);
  });

  it('wins slots back briskly after a timeout, and is slow to try the failed level again', () => {
    const { limit, successesToReach, fail } = drivenLimit();
    successesToReach(32);
    const { round } = limit;
    fail('timedOut');
    fail('timedOut', round);
    fail('timedOut', limit.round, 26);
    expect(limit.value).toBe(25);
    expect([31, 32].map(successesToReach)).toEqual([6 * 20, 50]);
    const rests = Array.from({ length: 6 }, () => {
      fail('refused');
      return successesToReach(32) / 31;
    });
    expect(rests).toEqual([2, 4, 8, 16, 32, 32]);
  });

  it('puts the slots that it wins back on trial again', () => {
    const { limit, successesToReach, fail } = drivenLimit();
    successesToReach(32);
    fail('refused');
    successesToReach(32);
    fail('timedOut');
    successesToReach(28);
    const { round } = limit;
    fail('refused', round);
    fail('refused', round);
    expect(limit.value).toBe(26);
    expect(successesToReach(27)).toBe(2 * 26);
  });

  it(
    'does not grow on account of a slot that waits to retry a refusal',
    marbles(({ flush }) => {
      const [refused, failed] = [429, 500].map((status) => {
        const task = spyOnStarts((n, { attempt }) =>
          n === 0 && attempt === 1 ? failAfter(1, { status }) : after(10),
        );
        const retry = { retries: 1, delayMs: 2000, jitter: false };
        record(
          range(900).pipe(settleAll(task, { concurrency: adaptive({ min: 2, max: 3 }), retry })),
        );
        return task;
      });
      flush();
      const between = ({ times }, from) =>
        times.filter((time) => time >= from && time < from + 100).length;
      expect([between(refused, 1500), between(failed, 1500), between(refused, 3000)]).toEqual([
        10, 20, 30,
      ]);
    }),
  );
});
