import { from, map, mergeMap, of, range, take, tap, throwError, timer } from 'rxjs';
import { adaptive, batchedEach, pagedBatch, settleAll, TaskList, TaskQueue } from '../src';
import { after, at, failAfter, marbles, now, record, results, spyOnStarts } from './helpers';

const BUSY = { status: 429 };
const steady = { retries: 3, delayMs: 10, jitter: false };
const startsBefore = ({ times }, ms: number) => times.filter((time) => time < ms).length;

/** A server that takes `limit` requests in each `windowMs`, replies after 10 ms, and says what is left. */
function quotaServer(limit: number, windowMs: number, isSilent = false) {
  let [count, resetAt] = [0, 0];
  const server = Object.assign(
    spyOnStarts((body) => {
      if (now() >= resetAt) [count, resetAt] = [0, now() + windowMs];
      const [remaining, reset] = [
        Math.max(limit - ++count, 0),
        Math.ceil((resetAt - now()) / 1000),
      ];
      const headers = isSilent ? {} : { RateLimit: `remaining=${remaining}, reset=${reset}` };
      if (count <= limit) return after(10, { status: 200, headers, body });
      server.refusals++;
      return failAfter(10, { status: 429, headers });
    }),
    { refusals: 0 },
  );
  return server;
}

describe('what adaptive promises', () => {
  it('runs from 1 to 64 at once, unless it is told either bound', () => {
    const rangeOf = (options?) => {
      const limits: number[] = [];
      marbles(() => {
        const queue = new TaskQueue({ concurrency: adaptive(options) });
        queue.state$.subscribe(({ concurrency }) => limits.push(concurrency));
        record(range(1000).pipe(settleAll(() => after(10), { queue })));
      })();
      return [limits[0], limits.at(-1)];
    };
    expect(
      [undefined, { min: 3 }, { max: 3 }, { min: 70 }, { min: undefined }].map(rangeOf),
    ).toEqual([
      [1, 64],
      [3, 64],
      [1, 3],
      [70, 70],
      [1, 64],
    ]);
  });

  describe('and a "slow down"', () => {
    /** The outcome of an item that is always refused, `delayMs` after one that succeeds. */
    function refusedItem(options, delayMs = 0) {
      let outcomes;
      marbles(() => {
        const items = timer(0, delayMs).pipe(take(2));
        const task = (n) => (n === 0 ? of(n) : throwError(() => BUSY));
        outcomes = record(items.pipe(settleAll(task, { concurrency: adaptive(), ...options() })));
      })();
      return outcomes.values[1];
    }

    it('gives an item 20 for free, and then its retries', () => {
      const when = jasmine.createSpy().and.returnValue(true);
      const waits: number[] = [];
      const onRetry = ({ waitMs }) => waits.push(waitMs);
      const outcome = refusedItem(() => ({ retry: { ...steady, when, onRetry } }), 1);
      expect(outcome).toEqual(jasmine.objectContaining({ reason: BUSY, attempts: 24 }));
      expect(when).toHaveBeenCalledTimes(23);
      expect(waits).toEqual([...Array(21).fill(10), 20, 40]);
    });

    it('charges for it without a success in the last two minutes', () => {
      expect(refusedItem(() => ({ retry: steady }), 120_001).attempts).toBe(4);
      expect(refusedItem(() => ({ retry: steady }), 119_999).attempts).toBe(5);
    });

    it('retries nothing without a retry, or against retry.when', () => {
      for (const retry of [undefined, 0, { retries: 3, when: () => false }])
        expect(refusedItem(() => ({ retry }), 1).attempts).toBe(1);
    });

    it("does the same for a queue's users, and not for a fixed concurrency", () => {
      const on = (concurrency) => () => ({
        retry: steady,
        concurrency: 2,
        queue: new TaskQueue({ concurrency }),
      });
      expect(refusedItem(on(adaptive()), 1).attempts).toBe(24);
      expect(refusedItem(on(2), 1).attempts).toBe(4);
    });

    it('gives no more for free where the queue is adaptive too', () => {
      const options = () => ({ retry: steady, queue: new TaskQueue({ concurrency: adaptive() }) });
      expect(refusedItem(options, 1).attempts).toBe(24);
    });

    it(
      'charges for any other failure',
      marbles(({ flush }) => {
        const task = (n) => (n === 0 ? of(n) : throwError(() => ({ status: 500 })));
        const { values } = record(
          range(2).pipe(settleAll(task, { concurrency: adaptive(), retry: steady })),
        );
        flush();
        expect(values[1].attempts).toBe(4);
      }),
    );

    it(
      'gives it for free with perKey, but paces nothing',
      marbles(({ flush }) => {
        const task = spyOnStarts((n) => (n === 1 ? throwError(() => BUSY) : of(n)));
        const options = { concurrency: adaptive(), retry: steady, key: (n) => n, perKey: {} };
        record(range(2).pipe(settleAll(task, options)));
        flush();
        expect(task.times.slice(1)).toEqual([
          ...Array.from({ length: 22 }, (_, n) => n * 10),
          230,
          270,
        ]);
      }),
    );
  });

  describe('and a quota', () => {
    it(
      'starts no more than remain before the reset',
      marbles(({ flush }) => {
        const server = quotaServer(5, 30_000);
        record(range(12).pipe(settleAll(server, { concurrency: adaptive() })));
        flush();
        expect(server.times).toEqual([0, 10, 10, 10, 10, ...Array(5).fill(30_010), 60_020, 60_020]);
      }),
    );

    it(
      'keeps the tightest of several',
      marbles(({ flush }) => {
        const task = spyOnStarts((n) =>
          after(10, {
            status: 200,
            headers: { ratelimit: `"s";r=9;t=1, "m";r=${Math.max(2 - n, 0)};t=50` },
          }),
        );
        record(range(4).pipe(settleAll(task, { concurrency: adaptive() })));
        flush();
        expect(task.times).toEqual([0, 10, 10, 50_010]);
      }),
    );

    it(
      'forgets one that the server stops stating',
      marbles(({ flush }) => {
        const task = spyOnStarts((n) =>
          after(10, n > 0 ? n : { status: 200, headers: { ratelimit: 'remaining=0, reset=5' } }),
        );
        record(range(9).pipe(settleAll(task, { concurrency: adaptive() })));
        flush();
        expect(task.times).toEqual([0, 5010, ...Array(7).fill(5020)]);
      }),
    );

    it(
      'goes on after a reset though the first attempt gets no reply',
      marbles(({ flush }) => {
        const server = quotaServer(1, 5000);
        const task = (n) => (n === 1 ? failAfter(10, new Error('reset')) : server(n));
        record(range(3).pipe(settleAll(task, { concurrency: adaptive() })));
        flush();
        expect(server.times).toEqual([0, 5020]);
      }),
    );

    it('waits for longer than maxDelayMs only with a breaker', () => {
      const run = (options) => {
        const server = quotaServer(2, 300_000);
        let outcomes;
        marbles(() => {
          outcomes = record(range(3).pipe(settleAll(server, { retry: 3, ...options() })));
        })();
        return [outcomes.values[2].status, server.times[2], server.refusals];
      };
      const [concurrency, breaker] = [adaptive(), {}];
      const waited = ['fulfilled', 300_010, 0];
      expect(run(() => ({ concurrency }))).toEqual(['rejected', 10, 1]);
      expect(run(() => ({ concurrency, retry: { retries: 3, maxDelayMs: 300_000 } }))).toEqual(
        waited,
      );
      expect(run(() => ({ queue: new TaskQueue({ concurrency, breaker }) }))).toEqual(waited);
      expect(run(() => ({ concurrency, queue: new TaskQueue({ breaker }) }))).toEqual(waited);
    });

    it('is not followed with perKey, on the operator or on the queue', () => {
      const keyed = { key: (n) => n, perKey: {} };
      const cases = [
        () => ({ concurrency: adaptive(), ...keyed }),
        () => ({ queue: new TaskQueue({ concurrency: adaptive() }), ...keyed }),
        () => ({ queue: new TaskQueue({ concurrency: adaptive(), perKey: {} }) }),
      ];
      for (const options of cases) {
        const server = quotaServer(2, 30_000);
        marbles(() => void record(range(5).pipe(settleAll(server, options()))))();
        expect(startsBefore(server, 100)).toBe(5);
      }
    });

    it(
      "binds all a queue's users, and blocked$ names the server",
      marbles(({ flush }) => {
        const server = quotaServer(3, 30_000);
        const queue = new TaskQueue({ concurrency: adaptive() });
        const blocked = record(queue.blocked$);
        // This caller leaves as soon as it has its value, which is then the only news of the quota.
        record(queue.run(() => server()).pipe(take(1)));
        record(range(2).pipe(settleAll(server, { queue })));
        record(queue.run(() => server()));
        flush();
        expect(server.times).toEqual([0, 10, 10, 30_010]);
        expect(blocked.values).toEqual([undefined, { by: 'server', until: 30_010 }, undefined]);
      }),
    );

    it(
      'gives blocked$ no end while it waits for the first reply of a window',
      marbles(({ flush }) => {
        const server = quotaServer(2, 30_000);
        const queue = new TaskQueue({ concurrency: adaptive() });
        const blocked = record(queue.blocked$);
        record(range(6).pipe(settleAll(server, { queue })));
        flush();
        const ends = blocked.values.flatMap((wait) => wait?.until ?? []);
        expect(ends).toEqual([30_010, 60_020]);
      }),
    );

    it(
      'counts the attempts that wait in a queue behind it',
      marbles(({ flush }) => {
        const server = quotaServer(4, 30_000);
        const queue = new TaskQueue({ concurrency: 1 });
        record(range(9).pipe(settleAll(server, { concurrency: adaptive(), queue })));
        flush();
        expect([startsBefore(server, 30_000), server.refusals]).toEqual([4, 0]);
      }),
    );

    it(
      'asks a gate for no more starts than remain',
      marbles(({ flush }) => {
        const server = quotaServer(3, 30_000);
        let opened = 0;
        const gate = () =>
          timer(5).pipe(
            tap(() => opened++),
            mergeMap(() => timer(0, 1e6)),
          );
        const queue = new TaskQueue({ concurrency: adaptive(), gates: [gate] });
        record(range(7).pipe(settleAll(server, { queue })));
        flush();
        expect([opened, server.refusals]).toEqual([7, 0]);
      }),
    );

    it(
      'is dropped when the queue is resized',
      marbles(({ flush }) => {
        const server = quotaServer(1, 30_000);
        const queue = new TaskQueue({ concurrency: adaptive() });
        record(range(2).pipe(settleAll(server, { queue })));
        at(500, () => queue.resize(2));
        flush();
        expect(server.times).toEqual([0, 500]);
      }),
    );

    it(
      'keeps no timer once the subscriber has left',
      marbles(({ flush }) => {
        const server = quotaServer(1, 30_000);
        const { subscription } = record(
          range(3).pipe(settleAll(server, { concurrency: adaptive() })),
        );
        at(500, () => subscription.unsubscribe());
        flush();
        expect([server.times, now()]).toEqual([[0], 500]);
      }),
    );
  });

  it(
    'names a rate in blocked$ while it spaces the starts',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: adaptive() });
      const blocked = record(queue.blocked$);
      record(range(40).pipe(settleAll(quotaServer(5, 1000, true), { queue, retry: steady })));
      flush();
      expect(new Set(blocked.values.map((value) => value?.by))).toEqual(
        new Set([undefined, 'rate']),
      );
    }),
  );

  for (const isSilent of [false, true]) {
    describe(`on a server that ${isSilent ? 'hides' : 'states'} its quota`, () => {
      const options = { concurrency: adaptive(), retry: { ...steady, retries: 1 } };
      let server;
      beforeEach(() => (server = quotaServer(10, 1000, isSilent)));
      const expectPaced = (requests: number) => {
        expect(server.times.length - server.refusals).toBe(requests);
        expect(server.refusals).toBeLessThanOrEqual(isSilent ? requests : 0);
        expect(server.times.at(-1)).toBeLessThan(requests * 100 * 1.3);
      };

      it(
        'paces the rows of a TaskList',
        marbles(({ flush }) => {
          const list = new TaskList(server, options);
          const states = record(list.state$);
          list.add(Array.from({ length: 100 }, (_, n) => n));
          flush();
          expect(states.values.at(-1).counts.fulfilled).toBe(100);
          expectPaced(100);
        }),
      );

      it(
        'paces page fetches together with their items',
        marbles(({ flush }) => {
          const fetchPage = (page: number) =>
            server(page).pipe(
              map((reply: object) => ({
                ...reply,
                items: Array(9).fill(page),
                next: page < 9 ? page + 1 : null,
              })),
            );
          const { values } = record(of(0).pipe(pagedBatch(fetchPage, server, options)));
          flush();
          expect(values.filter(({ status }) => status === 'fulfilled').length).toBe(90);
          expectPaced(100);
        }),
      );

      it(
        'paces batches',
        marbles(({ flush }) => {
          const send = (batch) =>
            server(batch).pipe(map(({ body, ...reply }) => Object.assign([...body], reply)));
          const items = Array.from({ length: 300 }, (_, n) => n);
          const { values } = record(from(items).pipe(batchedEach(send, 3, options)));
          flush();
          expect(results(values)).toEqual(items);
          expectPaced(100);
        }),
      );
    });
  }
});
