import { defer, from, map, NEVER, of, range } from 'rxjs';
import { batchedEach, inLanes, PageError, paginate, settleAll, TaskQueue } from '../src';
import { after, at, failAfter, marbles, now, record, spyOnStarts } from './helpers';

const busy = { status: 503 };
const refused = { code: 'ECONNREFUSED' };
const retry = { retries: 3, jitter: false };
const rejected = ({ values }) =>
  values.filter(({ status }) => status === 'rejected').map(({ item }) => item);

describe('a breaker that meets bad items', () => {
  it(
    'is not opened by their retries once others have been answered',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 4, breaker: {} });
      const task = (n) => (n === 180 || n === 185 ? failAfter(100, busy) : after(100));
      const seen = record(range(200).pipe(settleAll(task, { queue, retry })));
      flush();
      expect([rejected(seen), seen.endedAt]).toEqual([[180, 185], 6800]);
    }),
  );

  it(
    'closes on an answer that was on its way as they opened it',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: {} });
      const task = (n) => (n < 2 ? failAfter(1, busy) : after(900));
      const seen = record(range(2).pipe(settleAll(task, { queue, retry })));
      at(5, () => record(queue.run(() => task(2))));
      flush();
      expect([rejected(seen), seen.endedAt]).toEqual([[0, 1], 1754]);
    }),
  );

  for (const [count, concurrency] of [
    [6, 1],
    [6, 4],
    [30, 4],
  ]) {
    it(
      `lets the others past ${count} of high priority, at a concurrency of ${concurrency}`,
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency, breaker: {} });
        const task = (n) => (n < count ? failAfter(10, busy) : after(100));
        const priority = (n) => +(n < count);
        const seen = record(range(200).pipe(settleAll(task, { queue, retry, priority })));
        flush();
        expect(rejected(seen).length).toBe(count);
        expect(seen.endedAt).toBeLessThan(20_000 / concurrency + (count > 6 ? 60_000 : 8000));
      }),
    );
  }

  it(
    'loses the first item of an operator that runs one at a time, unless retry is at least failures',
    marbles(({ flush }) => {
      const task = () => (now() < 60_000 ? failAfter(1, busy) : 'ok');
      const runs = [4, 5].map((retry) => {
        const queue = new TaskQueue({ breaker: {} });
        return record(range(3).pipe(settleAll(task, { queue, retry, concurrency: 1 })));
      });
      flush();
      expect(runs.map(rejected)).toEqual([[0], []]);
    }),
  );

  it(
    'still holds for items that failed in an outage, when another follows',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, breaker: {} });
      const isDown = () => now() < 5000 || (now() > 7100 && now() < 60_000);
      const task = () => (isDown() ? failAfter(10, busy) : after(200));
      const seen = record(
        range(3).pipe(settleAll(task, { queue, retry: { ...retry, retries: 5 } })),
      );
      flush();
      expect(rejected(seen)).toEqual([]);
      expect(seen.endedAt).toBeGreaterThan(60_000);
    }),
  );
});

describe('a breaker with perKey', () => {
  const perKey = { concurrency: 2 };
  const ways = {
    'on the operator': (task, key, perKey) => {
      const queue = new TaskQueue({ concurrency: 8, breaker: {} });
      return { queue, work: settleAll(task, { concurrency: 8, queue, retry, key, perKey }) };
    },
    'on the queue, for an operator': (task, key, perKey) => {
      const queue = new TaskQueue({ concurrency: 8, breaker: {}, perKey });
      return { queue, work: settleAll(task, { concurrency: 8, queue, retry, key, perKey }) };
    },
    'on the queue, for its own tasks': (task, key, perKey) => {
      const queue = new TaskQueue({ concurrency: 8, breaker: {}, perKey, retry });
      return { queue, work: settleAll((n) => queue.run(() => task(n), { key: key(n) })) };
    },
  };

  for (const [where, create] of Object.entries(ways)) {
    describe(where, () => {
      /** The first `dead` of the hosts are down for two minutes. */
      function runJob({ hosts = 8, dead, fault = refused as unknown, limits = perKey, items }) {
        const result = { healthyAt: 0, failed: 0, lost: [], blocked: [], endedAt: 0 };
        marbles(({ flush }) => {
          const task = (n) => {
            if (n % hosts >= dead) return after(100).pipe(map(() => (result.healthyAt = now())));
            if (now() >= 120_000) return after(100);
            result.failed++;
            return failAfter(5, fault);
          };
          const { queue, work } = create(task, (n) => n % hosts, limits);
          let blocked;
          queue.blocked$.subscribe((latest) => (blocked = latest));
          at(100_000, () => result.blocked.push(blocked?.by));
          const seen = record(from(items).pipe(work));
          flush();
          result.blocked.push(blocked);
          Object.assign(result, { lost: rejected(seen), endedAt: seen.endedAt });
        })();
        return result;
      }
      const items = Array.from({ length: 800 }, (_, n) => n);

      for (const dead of [1, 3]) {
        for (const [name, fault] of Object.entries({ refused, busy })) {
          it(`keeps the healthy hosts going beside ${dead} that are ${name}`, () => {
            const alone = runJob({ dead, items: items.filter((n) => n % 8 >= dead) });
            const { healthyAt, lost, failed, endedAt } = runJob({ dead, fault, items });
            expect(healthyAt / alone.healthyAt).toBeLessThan(1.25);
            expect(lost).toEqual([]);
            expect(failed).toBeLessThanOrEqual(dead * (6 + 8));
            expect(endedAt).toBeLessThan(120_000 + 30_000 + 6000);
          });
        }
      }

      it('loses nothing of a host that cannot be reached, with one item at a time', () => {
        expect(runJob({ dead: 1, limits: { concurrency: 1 }, items }).lost).toEqual([]);
      });

      it("takes a key's only running item for bad if it gets a 503 while the other keys are served", () => {
        expect(runJob({ dead: 1, fault: busy, limits: { concurrency: 1 }, items }).lost).toEqual([
          0,
        ]);
      });

      for (const hosts of [2, 8, 800]) {
        it(`holds everything when all of ${hosts} hosts are down, and says so`, () => {
          const limits = { concurrency: 1 };
          const { lost, failed, blocked } = runJob({
            hosts,
            dead: hosts,
            fault: busy,
            limits,
            items,
          });
          expect([lost, blocked]).toEqual([[], ['breaker', undefined]]);
          expect(failed).toBeLessThan(25);
        });
      }

      it(
        'leaves no timer, and is not blocked, once the work is cancelled',
        marbles(({ flush }) => {
          const { queue, work } = create(
            () => failAfter(5, refused),
            () => 'host',
            perKey,
          );
          const blocked = record(queue.blocked$);
          const { subscription } = record(range(9).pipe(work));
          at(40_000, () => subscription.unsubscribe());
          flush();
          expect(blocked.values.slice(-2).map((value) => value?.by)).toEqual([
            'breaker',
            undefined,
          ]);
          expect(now()).toBe(40_000);
        }),
      );
    });
  }

  it(
    "wakes a key's other items as soon as its probe is answered",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 1, restMs: 100 } });
      const task = spyOnStarts((n) => (n === 0 ? failAfter(1, refused) : after(10)));
      const source = from([0, 1, 2, 3]);
      record(
        source.pipe(settleAll(task, { queue, key: () => 'host', perKey: { concurrency: 1 } })),
      );
      const wide = spyOnStarts(() => (now() === 1000 ? failAfter(1, refused) : after(10)));
      const options = { queue, key: () => 'host', perKey: { concurrency: 3 } };
      at(1000, () => record(range(6).pipe(settleAll(wide, options))));
      flush();
      expect(task.times).toEqual([0, 101, 111, 121]);
      expect(wide.times).toEqual([1000, 1000, 1000, 1101, 1111, 1111]);
    }),
  );

  it(
    'does not hold the same key of another operator, unless the queue has perKey',
    marbles(({ flush }) => {
      const starts = [undefined, {}].map((shared) => {
        const queue = new TaskQueue({ breaker: {}, perKey: shared && { concurrency: 9 } });
        const options = { queue, key: () => 'host', perKey: { concurrency: 5 } };
        const task = spyOnStarts();
        record(range(5).pipe(settleAll(() => failAfter(1, refused), options)));
        at(2, () => record(of(1).pipe(settleAll(task, options))));
        return task.times;
      });
      flush();
      expect(starts).toEqual([[2], [1001]]);
    }),
  );

  it(
    'holds lanes, and batches with a slow hook, through an outage',
    marbles(({ flush }) => {
      const options = () => ({
        queue: new TaskQueue({ breaker: {} }),
        retry,
        key: () => 'host',
        perKey,
      });
      const entry = (n) => (n % 2 && now() < 60_000 ? Object.assign(new Error(), refused) : n);
      const onSettled = () => after(5000);
      const runs = [
        inLanes(() => (now() < 60_000 ? failAfter(1, refused) : 'ok'), 2, options()),
        batchedEach((batch) => after(1, batch.map(entry)), 2, { ...options(), onSettled }),
      ].map((work) => record(range(8).pipe(work)));
      flush();
      expect(runs.map((seen) => [seen.values.length, rejected(seen)])).toEqual([
        [8, []],
        [8, []],
      ]);
    }),
  );
});

describe('a breaker and pages', () => {
  const pageAt = (page) => after(10, { items: [page], next: page < 4 ? page + 1 : null });

  for (const retries of [1, 3]) {
    it(
      `outlasts an outage with a retry of ${retries}`,
      marbles(({ flush }) => {
        const queue = new TaskQueue({ breaker: {} });
        const fetchPage = (page) =>
          page > 1 && now() < 60_000 ? failAfter(10, busy) : pageAt(page);
        const seen = record(paginate(fetchPage, 0, { queue, retry: retries }));
        flush();
        expect([seen.values, seen.error]).toEqual([[0, 1, 2, 3, 4], undefined]);
      }),
    );
  }

  it(
    'fails a page that has no retry, or that fails while other tasks are answered',
    marbles(({ flush }) => {
      const runs = [0, retry].map((retry) => {
        const queue = new TaskQueue({ breaker: {} });
        at(50, () => record(queue.run(() => 'ok')));
        return record(paginate(() => failAfter(10, busy), 0, { queue, retry }));
      });
      flush();
      expect(runs.map(({ error, endedAt }) => [error instanceof PageError, endedAt])).toEqual([
        [true, 10],
        [true, 1790],
      ]);
    }),
  );

  it(
    'spares a page only once, so that rare answers to others cannot keep it going',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: {} });
      for (let n = 1; n < 50; n++) at(n * 10_000, () => record(queue.run(() => 'ok')));
      const seen = record(paginate(() => failAfter(10, busy), 0, { queue, retry }));
      flush();
      expect(seen.error).toBeInstanceOf(PageError);
      expect(seen.endedAt).toBeLessThan(20_000);
    }),
  );
});

describe("a breaker's probes", () => {
  it(
    'do not hold the other slots while a long upload runs',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 4, breaker: {} });
      const upload = () => (now() < 900 ? failAfter(1, refused) : after(300_000));
      const seen = record(range(4).pipe(settleAll(upload, { queue, retry })));
      flush();
      expect([rejected(seen), seen.endedAt]).toEqual([[], 304_252]);
    }),
  );

  it(
    'grow rare if they hang, and are free however late they fail',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 8, breaker: {} });
      const task = spyOnStarts(() => (now() < 300_000 ? NEVER : after(1)));
      const seen = record(range(50).pipe(settleAll(task, { queue, retry: 1, timeoutMs: 5000 })));
      flush();
      expect(rejected(seen)).toEqual([]);
      expect(task.times.filter((time) => time > 60_000 && time < 300_000).length).toBeLessThan(9);
    }),
  );
});

describe('a breaker that has been idle', () => {
  for (const keyed of [{}, { key: () => 'host', perKey: { concurrency: 4 } }]) {
    it(
      `meets the next outage as a new one would, with ${JSON.stringify(keyed)}`,
      marbles(({ flush }) => {
        const startsOn = (queue) => {
          const task = spyOnStarts(() => (now() < 3_660_000 ? failAfter(1, busy) : after(1)));
          const job = range(50).pipe(settleAll(task, { queue, retry, concurrency: 4, ...keyed }));
          return { times: task.times, job };
        };
        const [used, fresh] = [1, 2].map(
          () => new TaskQueue({ breaker: {}, perKey: keyed.perKey }),
        );
        const { subscription } = record(startsOn(used).job);
        at(20_000, () => subscription.unsubscribe());
        const [again, first] = [used, fresh].map(startsOn);
        const runs = [];
        at(3_600_000, () => runs.push(record(again.job), record(first.job)));
        flush();
        expect(runs.map(rejected)).toEqual([[], []]);
        expect(again.times).toEqual(first.times);
      }),
    );
  }

  it(
    'does not take a long backoff for idleness',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 2, restMs: 5, maxRestMs: 10 } });
      const task = () => defer(() => (now() < 5000 ? failAfter(1, busy) : of('ok')));
      const seen = record(of(1).pipe(settleAll(task, { queue, retry })));
      flush();
      expect(rejected(seen)).toEqual([]);
    }),
  );
});
