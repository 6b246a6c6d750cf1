import { asyncScheduler, concat, from, mergeMap, of, range } from 'rxjs';
import { settleAll, TaskQueue } from '../src';
import {
  after,
  at,
  failing,
  faultyClock,
  marbles,
  now,
  record,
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
});
