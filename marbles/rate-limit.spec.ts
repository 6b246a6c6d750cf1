import { asyncScheduler, concat, from, mergeMap, of, range } from 'rxjs';
import { paginate, settleAll, TaskQueue } from '../src';
import {
  after,
  at,
  failing,
  faultyClock,
  marbles,
  now,
  record,
  reply,
  results,
  spyOnStarts,
} from './helpers';

describe('rateLimit', () => {
  const perSecond = (limit: number) => ({ limit, intervalMs: 1000 });

  it(
    'holds in every sliding window when a burst arrives late in a second',
    marbles(({ flush }) => {
      const task = spyOnStarts();
      record(
        concat(of(0), after(999).pipe(mergeMap(() => range(10)))).pipe(
          settleAll(task, { rateLimit: perSecond(5) }),
        ),
      );
      flush();
      expect(task.times).toEqual([0, 999, 999, 999, 999, 1000, 1999, 1999, 1999, 1999, 2000]);
      expect(now()).toBe(2000);
    }),
  );

  it(
    'counts retries',
    marbles(({ flush }) => {
      const task = spyOnStarts((n, context) => (n % 2 ? n : failing('x')(n, context)));
      record(range(4).pipe(settleAll(task, { rateLimit: perSecond(1), retry: 1 })));
      flush();
      expect(task.times).toEqual([0, 1000, 2000, 3000, 4000, 5000]);
    }),
  );

  it(
    'weighs starts by cost, and rejects a cost that can never pass',
    marbles(({ flush }) => {
      const task = spyOnStarts();
      const seen = record(
        of(3, 2, 0, 5, NaN, -1, 4).pipe(
          settleAll(task, { rateLimit: perSecond(4), cost: (n) => n }),
        ),
      );
      flush();
      expect(results(seen.values)).toEqual([3, 2, 0, 'RangeError', 'RangeError', 'RangeError', 4]);
      expect(task.times).toEqual([0, 1000, 1000, 2000]);
    }),
  );

  it(
    'keeps every window of an array at once, on an operator and on a queue',
    marbles(({ flush }) => {
      const rateLimit = [
        { limit: 2, intervalMs: 10 },
        { limit: 5, intervalMs: 100 },
      ];
      const runs = [{ rateLimit }, { queue: new TaskQueue({ rateLimit }) }].map((options) => {
        const task = spyOnStarts();
        const cost = (n) => (n === 8 ? 3 : 1);
        return { task, seen: record(range(9).pipe(settleAll(task, { cost, ...options }))) };
      });
      flush();
      for (const { task, seen } of runs) {
        expect(task.times).toEqual([0, 0, 10, 10, 20, 100, 100, 110]);
        expect(seen.values[8].reason.message).toBe('A cost of 3 is above the rate limit of 2');
      }
    }),
  );

  it(
    'reads settings that are instances of a class',
    marbles(({ flush }) => {
      const inherit = (settings) => Object.create(Object.defineProperties({}, settings));
      const rateLimit = inherit({ limit: { value: 1 }, intervalMs: { value: 30 } });
      const retry = inherit({ retries: { value: 1 }, delayMs: { value: 0 } });
      const task = spyOnStarts(failing('x'));
      record(of(1).pipe(settleAll(task, { rateLimit, retry })));
      flush();
      expect(task.times).toEqual([0, 30]);
    }),
  );

  it(
    'stays exact as it forgets old starts',
    marbles(({ flush }) => {
      const task = spyOnStarts();
      record(
        range(60).pipe(settleAll(task, { rateLimit: perSecond(6), cost: (n) => 1 + (n % 3) })),
      );
      flush();
      expect(task.times).toEqual(task.items.map((n) => Math.floor(n / 3) * 1000));
    }),
  );

  it('lets fractions add up to the limit', () => {
    const seen = record(
      range(30).pipe(settleAll(() => 0, { rateLimit: perSecond(3), cost: () => 0.1 })),
    );
    expect(seen.values.length).toBe(30);
  });

  it(
    'spends rate when the task is called, however long a queue kept it',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ paused: true });
      const task = spyOnStarts(() => after(5000));
      record(range(5).pipe(settleAll(task, { rateLimit: perSecond(2), queue })));
      at(4500, () => queue.resume());
      flush();
      expect(task.times).toEqual([4500, 4500, 5500, 5500, 6500]);
    }),
  );

  it(
    'is not stalled by a clock that is set back',
    marbles(({ flush }) => {
      const scheduler = faultyClock();
      const task = spyOnStarts();
      record(from('abc').pipe(settleAll(task, { rateLimit: perSecond(1), scheduler })));
      const queue = new TaskQueue({ rateLimit: perSecond(1), scheduler });
      const queued = spyOnStarts();
      for (const time of [0, 700]) at(time, () => record(queue.run(queued)));
      at(500, () => (scheduler.errorMs = -3_600_000));
      flush();
      expect(task.times).toEqual([0, 1000, 2000]);
      expect(queued.times).toEqual([0, 1700]);
    }),
  );

  it(
    'keeps counting time after the clock was set back',
    marbles(({ flush }) => {
      const scheduler = faultyClock();
      const queue = new TaskQueue({ rateLimit: perSecond(2), scheduler });
      const task = spyOnStarts();
      at(50, () => (scheduler.errorMs = -3_600_000));
      for (const time of [0, 100, 1200, 1300, 1400]) at(time, () => record(queue.run(task)));
      flush();
      expect(task.times).toEqual([0, 100, 1200, 1300, 2200]);
    }),
  );

  it(
    'does not trust a timer that fires a moment early',
    marbles(({ flush }) => {
      const scheduler = {
        now,
        schedule: (work, ms) => asyncScheduler.schedule(work, Math.max(ms - 1, 1)),
      };
      const task = spyOnStarts();
      record(from('ab').pipe(settleAll(task, { rateLimit: perSecond(1), scheduler })));
      flush();
      expect(task.times).toEqual([0, 1000]);
    }),
  );

  it('leaves in line, unasked for their cost, the items behind one that waits', () => {
    const cost = jasmine.createSpy().and.returnValue(1);
    record(
      range(100).pipe(settleAll(of, { rateLimit: perSecond(1), cost })),
    ).subscription.unsubscribe();
    expect(cost).toHaveBeenCalledTimes(2);
  });

  /** Each way to keep `rateLimit` over items whose value is their cost. */
  const cost = (n) => n;
  const key = () => 'host';
  const perKey = (rateLimit) => ({ concurrency: Infinity, rateLimit });
  const byOperator = (options) => (costs, task) =>
    from(costs).pipe(settleAll(task, { cost, ...options }));
  const byCalls = (queue, options?) => (costs, task) =>
    from(costs).pipe(
      settleAll((cost: number) => queue.run(() => task(cost), { cost, ...options })),
    );
  const places = {
    'an operator': (rateLimit) => byOperator({ rateLimit }),
    'an operator that uses a queue': (rateLimit) =>
      byOperator({ rateLimit, queue: new TaskQueue() }),
    "an operator's key": (rateLimit) => byOperator({ key, perKey: perKey(rateLimit) }),
    'a queue, for an operator': (rateLimit) => byOperator({ queue: new TaskQueue({ rateLimit }) }),
    'a queue, for calls': (rateLimit) => byCalls(new TaskQueue({ rateLimit })),
    "a queue's key, for an operator": (rateLimit) =>
      byOperator({ key, queue: new TaskQueue({ perKey: perKey(rateLimit) }) }),
    "a queue's key, for calls": (rateLimit) =>
      byCalls(new TaskQueue({ perKey: perKey(rateLimit) }), { key: 'host' }),
  };

  for (const [place, limitedBy] of Object.entries(places)) {
    describe(`on ${place}`, () => {
      const starts = (rateLimit, costs, times, check?) =>
        marbles(({ flush }) => {
          const task = spyOnStarts();
          const seen = record(limitedBy(rateLimit)(costs, task));
          flush();
          expect(task.times).toEqual(times);
          check?.(seen.values);
        });

      it(
        'spaces the starts evenly with a burst of 1',
        starts({ ...perSecond(20), burst: 1 }, [1, 1, 1, 1], [0, 50, 100, 150]),
      );

      it(
        'takes costs from a bucket that starts full, and may hold more than the limit',
        starts({ ...perSecond(2), burst: 5 }, [3, 2, 0, 1, 5], [0, 0, 0, 500, 3000]),
      );

      it(
        'rejects a cost above the burst, and spends nothing on it',
        starts({ ...perSecond(10), burst: 2 }, [3, 2, 1], [0, 100], ([{ reason }]) =>
          expect(reason).toEqual(new RangeError('A cost of 3 is above the burst of 2')),
        ),
      );

      it(
        'keeps requests and tokens together',
        starts(
          [{ ...perSecond(3), counts: 'attempts' }, perSecond(3000)],
          [1200, 1200, 1200, 0, 0, 0],
          [0, 0, 1000, 1000, 1000, 2000],
        ),
      );

      it(
        'counts attempts in a bucket',
        starts({ ...perSecond(10), burst: 2, counts: 'attempts' }, [50, 0, 0, 7], [0, 0, 100, 200]),
      );
    });
  }

  it(
    'fills a bucket no further than its burst',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ rateLimit: { ...perSecond(10), burst: 2 } });
      const task = spyOnStarts();
      for (const time of [0, 0, 150, 150, 5000, 5000, 5000])
        at(time, () => record(queue.run(task)));
      flush();
      expect(task.times).toEqual([0, 0, 150, 200, 5000, 5000, 5100]);
    }),
  );

  it(
    'keeps the rate of a bucket whose spacing is no whole number',
    marbles(({ flush }) => {
      const task = spyOnStarts();
      record(range(301).pipe(settleAll(task, { rateLimit: { ...perSecond(300), burst: 1 } })));
      flush();
      expect(task.times[300]).toBeCloseTo(1000, 3);
    }),
  );

  it('lets fractions and bytes add up to the burst, on the real clock', () => {
    for (const [limit, burst, each] of [
      [1, 3, 0.1],
      [7e9, 30, 1],
    ]) {
      const scheduler = { now: () => Date.UTC(2030, 0), schedule: jasmine.createSpy() };
      const rateLimit = { ...perSecond(limit), burst };
      const seen = record(
        range(30).pipe(settleAll(of, { rateLimit, cost: () => each, scheduler })),
      );
      expect(seen.values.length).toBe(30);
    }
  });

  it(
    'sets a bucket and a count of attempts aside while a queue keeps the tasks',
    marbles(({ flush }) => {
      const tasks = [{ burst: 2 }, { counts: 'attempts' as const }].map((more) => {
        const queue = new TaskQueue({ paused: true });
        const task = spyOnStarts(() => after(5000));
        const rateLimit = { ...perSecond(2), ...more };
        const cost = () => (more.counts ? 0 : 1);
        record(range(5).pipe(settleAll(task, { rateLimit, cost, queue })));
        at(4500, () => queue.resume());
        return task;
      });
      flush();
      expect(tasks.map(({ times }) => times)).toEqual([
        [4500, 4500, 5000, 5500, 6000],
        [4500, 4500, 5500, 5500, 6500],
      ]);
    }),
  );

  it(
    'sends no more attempts ahead to a wide gate than may start',
    marbles(({ flush }) => {
      const tasks = [{ burst: 2, limit: 1 }, {}].map((more) => {
        const entries = spyOnStarts(() => after(10));
        const gate = Object.assign(() => entries() as ReturnType<typeof after>, { width: () => 9 });
        const rateLimit = { ...perSecond(2), counts: 'attempts' as const, ...more };
        const queue = new TaskQueue({ rateLimit, gates: [gate] });
        record(range(3).pipe(settleAll(of, { queue, cost: () => 50 })));
        return entries;
      });
      flush();
      for (const { times } of tasks) expect(times).toEqual([0, 0, 1010]);
    }),
  );

  it(
    'remembers an idle key until its bucket is full, however many intervals that takes',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ perKey: perKey({ ...perSecond(1), burst: 5 }) });
      const task = spyOnStarts();
      for (const time of [0, 4000]) at(time, () => record(queue.run(task, { key: 'a', cost: 5 })));
      at(3000, () => record(queue.run(() => 0, { key: 'b' })));
      flush();
      expect(task.times).toEqual([0, 5000]);
    }),
  );

  it(
    'spaces the fetches of pages and their retries',
    marbles(({ flush }) => {
      const fetchPage = spyOnStarts((page: number, context) =>
        page === 1 && context.attempt === 1
          ? failing('x')(page, context)
          : of({ items: [page], next: page < 2 ? page + 1 : undefined }),
      );
      const rateLimit = { ...perSecond(10), burst: 1 };
      const retry = { retries: 1, delayMs: 0 };
      const seen = record(paginate(fetchPage as never, 0, { rateLimit, retry }));
      flush();
      expect(seen.values).toEqual([0, 1, 2]);
      expect(fetchPage.times).toEqual([0, 100, 200, 300]);
    }),
  );

  describe('against a server that allows 40 a minute, and gets the first requests 30 ms late', () => {
    /** When 80 items have ended. The server's minute begins with a request, as in express-rate-limit. */
    function finishWith(rateLimit) {
      let [resetAt, used] = [0, 0];
      const serve = () => {
        if (now() >= resetAt) [resetAt, used] = [now() + 60_000, 0];
        if (++used > 40) throw reply(429, '60');
        return of(0);
      };
      let seen;
      marbles(({ flush }) => {
        const task = () => after(now() === 0 ? 40 : 10).pipe(mergeMap(serve));
        seen = record(range(80).pipe(settleAll(task, { rateLimit, retry: 3 })));
        flush();
      })();
      expect(results(seen.values)).toEqual(Array(80).fill(0));
      return {
        seconds: Math.round(seen.endedAt / 1000),
        attempts: seen.values.reduce((sum, { attempts }) => sum + attempts, 0),
      };
    }

    it('is refused for a minute at the documented rate, and with a lower limit too', () => {
      expect(finishWith({ limit: 40, intervalMs: 60_000 })).toEqual({
        seconds: 120,
        attempts: 120,
      });
      expect(finishWith({ limit: 38, intervalMs: 60_000 }).attempts).toBe(116);
    });

    it('is never refused with a longer interval', () => {
      expect(finishWith({ limit: 40, intervalMs: 61_000 })).toEqual({ seconds: 61, attempts: 80 });
    });

    it('has only one request at risk with a burst of 1', () => {
      expect(finishWith({ limit: 40, intervalMs: 60_000, burst: 1 }).attempts).toBe(81);
    });
  });
});
