import {
  defer,
  finalize,
  mergeMap,
  NEVER,
  Observable,
  range,
  take,
  VirtualTimeScheduler,
  map,
  throwError,
  timer,
} from 'rxjs';
import { adaptive, settleAll, TaskQueue } from '../src';
import { after, failAfter, marbles, record, spyOnStarts } from './helpers';

describe('adaptive', () => {
  const ITEMS = 10_000;

  /** A server that takes 50 to 150 ms, and answers 429 after `refusalMs` above its capacity. */
  function loadServer(capacity: number, refusalMs: number) {
    const scheduler = new VirtualTimeScheduler();
    const load = { busy: 0, attempts: 0, refused: 0, workMs: 0 };
    const request = (n: number): Observable<unknown> =>
      defer(() => {
        load.attempts++;
        if (load.busy === capacity) {
          load.refused++;
          return timer(refusalMs, scheduler).pipe(
            mergeMap(() => throwError(() => ({ status: 429 }))),
          );
        }
        const ms = 50 + ((n * 37) % 101);
        load.busy++;
        load.workMs += ms;
        return timer(ms, scheduler).pipe(
          map(() => n),
          finalize(() => load.busy--),
        );
      });
    const options = {
      concurrency: adaptive({ min: 1, max: 200 }),
      retry: 20,
      scheduler,
    };
    const { values } = record(range(ITEMS).pipe(settleAll(request, options)));
    scheduler.flush();
    return {
      fulfilled: values.filter(({ status }) => status === 'fulfilled').length,
      throughput: load.workMs / capacity / scheduler.now(),
      refused: load.refused / load.attempts,
    };
  }

  for (const capacity of [5, 8, 13, 20, 50, 100]) {
    it(`finds a capacity of ${capacity}`, () => {
      let seed = 1;
      spyOn(Math, 'random').and.callFake(() => (seed = (seed * 16_807) % 2_147_483_647) / 2 ** 31);
      for (const refusalMs of [1, 100]) {
        const { fulfilled, throughput, refused } = loadServer(capacity, refusalMs);
        expect(fulfilled).toBe(ITEMS);
        expect(throughput).toBeGreaterThanOrEqual(0.75);
        expect(refused).toBeLessThanOrEqual(0.05);
      }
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

  it('doubles at first, wins slots back briskly, and is slow to try a refused level again', () => {
    const limit = adaptive({ min: 1, max: 99 }).createLimit();
    const successesToReach = (value: number) => {
      let successes = 0;
      for (; limit.value < value; successes++) limit.record(limit.round, limit.value, true, 0);
      return successes;
    };
    const refuse = (running: number) => limit.record(limit.round, running, false, { status: 429 });
    expect(successesToReach(30)).toBe(29);
    refuse(30);
    refuse(25);
    expect(limit.value).toBe(24);
    expect([29, 30, 31].map(successesToReach)).toEqual([5 * 20, 50, 30]);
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
