import { NEVER, of, range, VirtualTimeScheduler, timer, map } from 'rxjs';
import { settleAll, TaskQueue } from '../src';
import { after, at, failAfter, marbles, now, record, reply, results, spyOnStarts } from './helpers';

describe('breaker', () => {
  const refused = Object.assign(new Error('connect ECONNREFUSED'), { code: 'ECONNREFUSED' });
  const atOnce = { retries: 3, delayMs: 0 };

  describe('in a job of 5,000 items', () => {
    const DOWN_AT = 1000;
    const faults = {
      '503': () => ({ status: 503 }),
      'refused connections': () => refused,
      'a long Retry-After': (leftMs) => ({
        status: 429,
        headers: { 'retry-after': String(Math.ceil(leftMs / 1000)) },
      }),
    };

    function runJob(fault, outageMs: number, through: 'operator' | 'queue') {
      let seed = 1;
      spyOn(Math, 'random').and.callFake(() => (seed = (seed * 16_807) % 2_147_483_647) / 2 ** 31);
      const scheduler = new VirtualTimeScheduler();
      const queue = new TaskQueue({ concurrency: 8, breaker: {}, scheduler });
      const server = { failed: 0, resumedAt: Infinity };
      const request = () =>
        timer(10, scheduler).pipe(
          map(() => {
            const leftMs = DOWN_AT + outageMs - scheduler.now();
            if (leftMs <= 0) server.resumedAt = Math.min(server.resumedAt, scheduler.now());
            if (leftMs <= 0 || scheduler.now() < DOWN_AT) return 'ok';
            server.failed++;
            throw fault(leftMs);
          }),
        );
      const work =
        through === 'operator'
          ? settleAll(request, { concurrency: 8, queue, retry: 3, scheduler })
          : settleAll(() => queue.run(request, { retry: 3 }));
      const seen = record(range(5000).pipe(work));
      scheduler.flush();
      const lost = seen.values.filter(({ status }) => status === 'rejected').length;
      return { ...server, lost, settled: seen.values.length };
    }

    for (const [name, fault] of Object.entries(faults)) {
      for (const outageMs of [10_000, 61_000, 540_000]) {
        for (const through of ['operator', 'queue'] as const) {
          it(`outlasts ${outageMs / 1000} s of ${name}, with the retries on the ${through}`, () => {
            const { lost, settled, failed, resumedAt } = runJob(fault, outageMs, through);
            // Four failures each make way for another attempt, and the fifth opens it.
            const opening = 8 + 4;
            const probes = 5 + Math.max(0, Math.floor((outageMs - 31_000) / 30_000));
            expect([lost, settled]).toEqual([0, 5000]);
            expect(failed).toBeLessThanOrEqual(opening + probes);
            expect(resumedAt - DOWN_AT - outageMs).toBeLessThanOrEqual(
              Math.min(outageMs + 1000, 30_000) + 10,
            );
          });
        }
      }
    }

    it('ends the job if the server never returns', () => {
      const { lost, settled } = runJob(faults[503], Infinity, 'operator');
      expect([lost, settled]).toEqual([5000 - 99 * 8, 5000]);
    });
  });

  /** Runs one task that always fails with `reason`, and returns when its attempts started. */
  function attemptsAgainst(reason, breaker, retry: unknown = atOnce) {
    const task = spyOnStarts(() => failAfter(0, reason));
    marbles(() => record(new TaskQueue({ breaker }).run(task, { retry })))();
    return task.times;
  }

  it('probes after rests that double up to maxRestMs, until giveUpMs', () => {
    const breaker = { failures: 2, restMs: 10, maxRestMs: 30, giveUpMs: 100 };
    expect(attemptsAgainst(refused, breaker)).toEqual([0, 0, 10, 30, 60, 90, 100, 100]);
  });

  it('opens after five failures, for a second, by default', () => {
    const times = attemptsAgainst(refused, {}, { retries: 5, delayMs: 0 });
    expect([...times.slice(4, 11), times.at(-1)]).toEqual([
      0, 1000, 3000, 7000, 15_000, 31_000, 61_000, 600_000,
    ]);
  });

  it("takes no notice of an item's own faults, unless when says so", () => {
    const opens = (reason, when?) =>
      attemptsAgainst(reason, { failures: 1, giveUpMs: 50, when }, { ...atOnce, when: () => true })
        .slice(1)
        .every((time) => time > 0);
    expect([reply(500), reply(404), new TypeError('bug')].filter((r) => opens(r))).toEqual([]);
    expect([reply(429), reply(408), reply(502), refused].every((r) => opens(r))).toBeTrue();
    expect([opens('own', (reason) => reason === 'own'), opens(refused, () => false)]).toEqual([
      true,
      false,
    ]);
  });

  it('does not repeat a failed probe that has no retries', () => {
    const task = spyOnStarts(() => failAfter(0, refused));
    marbles(() => {
      const queue = new TaskQueue({ concurrency: 1, breaker: { failures: 1, restMs: 10 } });
      for (const retry of [undefined, 0, undefined]) record(queue.run(task, { retry }));
    })();
    expect(task.times).toEqual([0, 10, 30]);
  });

  it(
    'counts only failures in a row, and closes on any other answer to a probe',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, breaker: { failures: 2, restMs: 10 } });
      const task = spyOnStarts((status) => (status === 200 ? after(1) : failAfter(1, { status })));
      record(of(503, 200, 503, 404, 503, 503, 404, 503, 503, 200).pipe(settleAll(task, { queue })));
      flush();
      expect(task.times).toEqual([0, 1, 2, 3, 4, 5, 16, 17, 18, 29]);
    }),
  );

  it(
    'sees what accept turns down, and lets nothing start while it judges a probe',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 1, restMs: 10 } });
      const task = spyOnStarts((status) => reply(status));
      const start = (...statuses) =>
        record(of(...statuses).pipe(settleAll(task, { queue, accept: ({ ok }) => after(2, ok) })));
      start(503);
      at(5, () => start(200, 200));
      flush();
      expect(task.times).toEqual([0, 12, 14]);
    }),
  );

  it(
    'is not closed or prolonged by an attempt from before it opened',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 1, restMs: 10 } });
      const later = spyOnStarts();
      for (const work of [failAfter(1, refused), after(3), failAfter(5, refused)])
        record(queue.run(() => work));
      at(2, () => record(queue.run(later)));
      flush();
      expect(later.times).toEqual([11]);
    }),
  );

  it(
    'gives the probe to the next task if one is cancelled, and after a rest if one hangs',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 1, restMs: 10, giveUpMs: 99 } });
      const task = spyOnStarts(() => NEVER);
      record(queue.run(() => failAfter(0, refused)));
      at(1, () => {
        const [first] = [1, 2, 3].map(() => record(queue.run(task)));
        at(14, () => first.subscription.unsubscribe());
      });
      flush();
      expect(task.times).toEqual([10, 15, 25]);
    }),
  );

  it(
    'works again after the success that follows its giving up',
    marbles(({ flush }) => {
      const queue = new TaskQueue({
        concurrency: 1,
        breaker: { failures: 1, restMs: 50, giveUpMs: 20 },
      });
      const task = spyOnStarts((status) => (status === 200 ? after(1) : failAfter(1, { status })));
      record(of(503, 503, 404, 503, 200, 503, 200).pipe(settleAll(task, { queue })));
      flush();
      expect(task.times).toEqual([0, 21, 22, 23, 24, 25, 46]);
    }),
  );

  it(
    'carries neither a probe nor a rest into the next outage',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 2, restMs: 10, giveUpMs: 20 } });
      const start = (time, work) => at(time, () => record(queue.run(work)));
      const later = spyOnStarts();
      for (const time of [0, 1]) start(time, () => failAfter(0, refused));
      start(11, () => failAfter(19, refused));
      start(25, () => 'ok');
      start(31, later);
      flush();
      expect(later.times).toEqual([31]);
    }),
  );

  for (const priority of [0, 9]) {
    it(
      `is not held open by one item that always fails, at priority ${priority}`,
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: 1, breaker: {} });
        const retry = { retries: 6, delayMs: 0 };
        const poison = record(queue.run(() => failAfter(1, reply(503)), { retry, priority }));
        const rest = record(range(20).pipe(settleAll(() => queue.run(() => after(1, 'ok')))));
        flush();
        expect(results(rest.values)).toEqual(Array(20).fill('ok'));
        expect(rest.endedAt).toBeLessThan(3100);
        expect(poison.error.status).toBe(503);
      }),
    );
  }

  it('sits out a wait above maxDelayMs, but not one above giveUpMs', () => {
    const retry = { retries: 1, maxDelayMs: 500 };
    expect(attemptsAgainst(reply(429, '2'), { giveUpMs: 3000 }, retry)).toEqual([0, 2000, 4000]);
    expect(attemptsAgainst(reply(429, '4'), { giveUpMs: 3000 }, retry)).toEqual([0]);
  });

  it(
    "sits out one key's long wait without holding the others",
    marbles(({ flush }) => {
      const task = spyOnStarts((item, { attempt }) =>
        item === 'a' && attempt === 1 ? failAfter(1, reply(429, '120')) : after(5, item),
      );
      const queue = new TaskQueue({ concurrency: 1, breaker: {} });
      const options = { queue, key: String, perKey: {}, retry: 1 };
      const seen = record(of('a', 'b').pipe(settleAll(task, options)));
      flush();
      expect([task.times, results(seen.values)]).toEqual([
        [0, 1, 120_001],
        ['a', 'b'],
      ]);
    }),
  );

  it('rejects a task for which when throws or answers late, and goes on', () => {
    const whens = [() => JSON.parse('{'), () => of(true)];
    const queue = new TaskQueue({ concurrency: 1, breaker: { when: () => whens.shift()() } });
    const fail = () => {
      throw refused;
    };
    const seen = [fail, fail, () => 'ok'].map((work) => record(queue.run(work)));
    expect(seen.map(({ error, values }) => String(error ?? values))).toEqual([
      jasmine.stringMatching(/^SyntaxError/),
      'TypeError: TaskQueue: the result of breaker.when must be given at once; got an Observable',
      'ok',
    ]);
  });
});

describe('blocked$', () => {
  const timeline = (queue) =>
    record(queue.blocked$.pipe(map((blocked) => [now(), blocked]))).values;
  const free = (time: number) => [time, undefined];

  it(
    'tells of the rate, until the first task fits, and not of slots or a pause',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, rateLimit: { limit: 2, intervalMs: 100 } });
      const seen = timeline(queue);
      for (const cost of [1, 1, 2]) record(queue.run(() => after(10), { cost }));
      at(30, () => queue.pause());
      at(40, () => queue.resume());
      flush();
      const rate = { by: 'rate', until: 110 };
      expect(seen).toEqual([free(0), [10, rate], free(30), [40, rate], free(110)]);
    }),
  );

  it(
    "tells of a server's wait, even if the only task is the one to be retried",
    marbles(({ flush }) => {
      const queue = new TaskQueue();
      const seen = timeline(queue);
      const task = (_, { attempt }) => (attempt === 1 ? failAfter(1, reply(429, '12')) : 'ok');
      record(of(1).pipe(settleAll(task, { queue, retry: 1 })));
      const server = { by: 'server', until: 12_001 };
      at(5, () => expect(timeline(queue)[0]).toEqual([5, server]));
      flush();
      expect(seen).toEqual([free(0), [1, server], free(12_001)]);
    }),
  );

  it(
    'tells of the breaker, with no end while a probe is out',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, breaker: { failures: 1, restMs: 10 } });
      const seen = timeline(queue);
      for (const work of [failAfter(1, reply(503)), after(5), after(5)])
        record(queue.run(() => work));
      flush();
      expect(seen).toEqual([
        free(0),
        [1, { by: 'breaker', until: 11 }],
        [11, { by: 'breaker', until: undefined }],
        free(16),
      ]);
    }),
  );

  it(
    'tells of a gate only if it does not open at once',
    marbles(({ flush }) => {
      const openings = [of(0), after(5), after(5)];
      const queue = new TaskQueue({ gates: [() => openings.shift()] });
      const seen = timeline(queue);
      for (const item of 'abc') record(queue.run(() => item));
      flush();
      expect(seen).toEqual([free(0), [0, { by: 'gate', until: undefined }], free(10)]);
    }),
  );
});
