import { from, map, NEVER, of, range, Subject, take, throwError } from 'rxjs';
import { adaptive, batchedEach, isRejected, summarize, TaskQueue, TaskTimeoutError } from '../src';
import {
  after,
  at,
  failAfter,
  letters,
  marbles,
  now,
  record,
  reply,
  results,
  spyOnStarts,
} from './helpers';

describe('splitWhen', () => {
  const splitWhen = (reason) => reason === 'bad';
  const retry = { retries: 1, delayMs: 5, jitter: false };
  /**
   * Answers after 10 ms. It refuses a whole call that holds a capital letter, but first fails a call
   * with each of the `faults` that are listed for it.
   */
  const server = (faults: Record<string, unknown[]> = {}) =>
    spyOnStarts((batch) => {
      const fault = faults[batch.join('')]?.shift() ?? (/[A-Z]/.test(batch) && 'bad');
      return fault === 'hangs' ? NEVER : fault ? failAfter(10, fault) : after(10, batch);
    });
  const calls = ({ items, times }) =>
    items.map((batch, position) => `${batch.join('')}@${times[position]}`).join(' ');
  const run = (items, task, options?, size = 4) =>
    record(from(items).pipe(batchedEach(task, size, { splitWhen, ...options })));
  const attempts = ({ values }) => values.map(({ attempts }) => attempts);

  it(
    'sends halves in turn until the member at fault fails alone, with no retry',
    marbles(({ flush }) => {
      const task = server();
      const seen = run('abCdef', task, { concurrency: 1 }, 5);
      flush();
      expect(calls(task)).toBe('abCde@0 abC@10 ab@20 C@30 de@40 f@50');
      expect(results(seen.values)).toEqual(['a', 'b', 'bad', 'd', 'e', 'f']);
      expect(attempts(seen)).toEqual([3, 3, 3, 2, 2, 1]);
    }),
  );

  it(
    'emits each half as it ends, and a subscriber who has seen enough prevents the next',
    marbles(({ expectObservable, flush }) => {
      const task = server();
      const run$ = (task) => from('abCd').pipe(batchedEach(task, 4, { splitWhen }), letters());
      expectObservable(run$(server())).toBe('20ms (ab) 16ms X 9ms (d|)');
      expectObservable(run$(task).pipe(take(2))).toBe('20ms (ab|)');
      flush();
      expect(calls(task)).toBe('abCd@0 ab@10');
    }),
  );

  it("tells the task its first member's index, and which call of theirs it is", () => {
    const seen = [];
    const task = (batch, { index, attempt }) => {
      seen.push(`${batch.join('')} ${index} ${attempt}`);
      return batch.includes('C') ? throwError(() => 'bad') : batch;
    };
    run('abCde', task);
    expect(seen).toEqual(['abCd 0 1', 'ab 0 2', 'Cd 2 2', 'C 2 3', 'd 3 3', 'e 4 1']);
  });

  it(
    'is asked before retry and never for one member, and a split uses no retry',
    marbles(({ flush }) => {
      const task = server({ ab: ['down'] });
      const asked = jasmine.createSpy().and.callFake(splitWhen);
      const [when, onRetry] = [jasmine.createSpy().and.returnValue(true), jasmine.createSpy()];
      const seen = run('abC', task, { splitWhen: asked, retry: { ...retry, when, onRetry } });
      flush();
      expect(calls(task)).toBe('abC@0 ab@10 ab@25 C@35 C@50');
      expect(asked.calls.allArgs()).toEqual([['bad'], ['down']]);
      expect(when.calls.allArgs()).toEqual([
        ['down', 2],
        ['bad', 2],
      ]);
      expect(onRetry.calls.allArgs().map(([{ item }]) => item.join(''))).toEqual(['ab', 'C']);
      expect(attempts(seen)).toEqual([3, 3, 3]);
    }),
  );

  it(
    'splits a call that has no retry left, and gives the halves no new ones',
    marbles(({ flush }) => {
      const task = server({ aB: ['down'] });
      const seen = run('aB', task, { retry });
      flush();
      expect([calls(task), results(seen.values)]).toEqual(['aB@0 aB@15 a@25 B@35', ['a', 'bad']]);
    }),
  );

  it(
    'fails only the half whose failure it does not split, or whose result is wrong',
    marbles(({ flush }) => {
      const down = run('abcD', server({ ab: ['down'] }));
      const short = run('abcd', (batch) =>
        batch.length > 2 ? failAfter(1, 'bad') : batch[0] === 'a' ? [] : batch,
      );
      flush();
      expect(results(down.values)).toEqual(['down', 'down', 'c', 'bad']);
      expect(results(short.values)).toEqual(['TypeError', 'TypeError', 'c', 'd']);
    }),
  );

  it("is not asked about an error entry or a gate's failure, but about what accept turns down", () => {
    const asked = jasmine.createSpy().and.returnValue(true);
    const gates = [() => throwError(() => 'closed')];
    const entries = run('ab', () => [new Error(), new Error()], { splitWhen: asked });
    const gated = run('ab', of, { splitWhen: asked, queue: new TaskQueue({ gates }) });
    expect([results(entries.values), results(gated.values), asked.calls.count()]).toEqual([
      ['Error', 'Error'],
      ['closed', 'closed'],
      0,
    ]);
    const accept = (_, batch) => !batch.includes('b');
    const judged = run('ab', (batch) => batch, { splitWhen: asked, accept });
    expect(results(judged.values)).toEqual(['a', 'UnacceptedError']);
  });

  it(
    "rejects the call's members with what it throws, unretried, and the job goes on",
    marbles(({ flush }) => {
      const answers = [() => true, () => JSON.parse('{'), async () => false];
      const task = server();
      const seen = run('AbCde', task, { splitWhen: () => answers.shift()(), retry });
      flush();
      expect(calls(task)).toBe('AbCd@0 Ab@10 Cd@20 e@30');
      expect(results(seen.values)).toEqual([
        ...['SyntaxError', 'SyntaxError', 'TypeError', 'TypeError', 'e'],
      ]);
      expect(seen.values[2].reason.message).toBe(
        'batchedEach: the result of splitWhen must be given at once; got a promise',
      );
    }),
  );

  it('goes with itemOf', () => {
    const task = (batch) =>
      batch.includes('B') ? throwError(() => 'bad') : batch.filter((x) => x !== 'c').reverse();
    expect(results(run('aBcd', task, { itemOf: (entry) => entry }).values)).toEqual([
      ...['a', 'bad', 'MissingError', 'd'],
    ]);
  });

  it('is stack-safe when every member of a huge synchronous batch is at fault', () => {
    for (const queue of [undefined, new TaskQueue({ concurrency: 1 })]) {
      const task = () => throwError(() => 'bad');
      const { values } = record(
        range(10_000).pipe(batchedEach(task, 10_000, { splitWhen, queue }), summarize()),
      );
      expect(values[0].rejected).toBe(10_000);
    }
  });

  it('gives up the unread body of a reply that it splits on', () => {
    const replies = [];
    const task = () =>
      throwError(() => (replies[replies.length] = new Response('big', { status: 413 })));
    run('ab', task, { splitWhen: () => true });
    expect(replies.map(({ bodyUsed }) => bodyUsed)).toEqual([true, false, false]);
  });

  describe('keeps', () => {
    it(
      'a rate limit, at the cost of each half',
      marbles(({ flush }) => {
        const task = server();
        const cost = ({ length }) => length;
        run('abCd', task, { rateLimit: { limit: 4, intervalMs: 100 }, cost });
        flush();
        expect(calls(task)).toBe('abCd@0 ab@100 Cd@110 C@200 d@210');
      }),
    );

    it(
      'its slot and its key until the last half, and takes turns in a shared queue',
      marbles(({ flush }) => {
        const [keyed, queued] = [server(), server()];
        run('aBcd', keyed, { concurrency: 2, key: () => 0 }, 2);
        const queue = new TaskQueue({ concurrency: 1 });
        run('aB', queued, { queue });
        record(queue.run(() => queued(['z'])));
        flush();
        expect(calls(keyed)).toBe('aB@0 a@10 B@20 cd@30');
        expect(calls(queued)).toBe('aB@0 z@10 a@20 B@30');
      }),
    );

    it(
      "a key's rate, for which it gives its slot to another key",
      marbles(({ flush }) => {
        const task = server();
        const perKey = { rateLimit: { limit: 1, intervalMs: 100 } };
        const seen = run('aBxy', task, { key: ([first]) => first < 'x', perKey }, 2);
        flush();
        expect(calls(task)).toBe('aB@0 xy@10 a@100 B@200');
        expect([results(seen.values), attempts(seen)]).toEqual([
          ['a', 'bad', 'x', 'y'],
          [2, 2, 1, 1],
        ]);
      }),
    );

    it(
      'the wait of a 429, whether that is split or retried',
      marbles(({ flush }) => {
        const [split, retried] = [
          server({ ab: [reply(429, '1')] }),
          server({ a: [reply(429, '1')] }),
        ];
        run('ab', split, { retry, splitWhen: () => true });
        run('aB', retried, { retry: { ...retry, when: (reason) => reason !== 'bad' } });
        flush();
        expect(calls(split)).toBe('ab@0 a@1010 b@1020');
        expect(calls(retried)).toBe('aB@0 a@10 a@1020 B@1030');
      }),
    );

    it(
      'a timeout for each call, on which it can split',
      marbles(({ flush }) => {
        const task = server({ ab: ['hangs'], a: ['hangs'] });
        const onTimeout = (reason) => reason instanceof TaskTimeoutError;
        const seen = run('ab', task, { timeoutMs: 15, splitWhen: onTimeout });
        flush();
        expect([calls(task), results(seen.values)]).toEqual([
          'ab@0 a@15 b@30',
          ['TaskTimeoutError', 'b'],
        ]);
      }),
    );

    it(
      'a breaker, which bad data does not open and an outage in mid-split does',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ breaker: { failures: 1, restMs: 1000 } });
        const task = server({ ab: [reply(503), reply(503)] });
        const when = (reason) => reason !== 'bad';
        const seen = run('abCd', task, { queue, retry: { ...retry, when } });
        flush();
        expect(calls(task)).toBe('abCd@0 ab@10 ab@1020 ab@3030 Cd@3040 C@3050 d@3060');
        expect(results(seen.values)).toEqual(['a', 'b', 'bad', 'd']);
      }),
    );

    it(
      "each half's own free refusals under adaptive",
      marbles(({ flush }) => {
        const refused = new Set<string>();
        // After the first batch, each call is refused once before it is looked at.
        const task = (batch) => {
          if (batch[0] < 16) return batch;
          if (!refused.has(`${batch}`) && refused.add(`${batch}`)) return failAfter(1, reply(429));
          return batch.length > 1 ? failAfter(1, 'bad') : after(1, batch);
        };
        const seen = run(range(32), task, { concurrency: adaptive(), retry }, 16);
        flush();
        expect(seen.values.map(({ status }) => status)).toEqual(Array(32).fill('fulfilled'));
      }),
    );

    it(
      "a breaker from blaming a half for an earlier half's failure",
      marbles(({ flush }) => {
        const queue = new TaskQueue({ breaker: { failures: 2 } });
        const task = server({
          abc: ['bad'],
          ab: ['bad'],
          a: [reply(503)],
          c: Array(4).fill(reply(503)),
        });
        const seen = run('abc', task, { queue, retry: { ...retry, retries: 2 } });
        flush();
        expect(results(seen.values)).toEqual(['a', 'b', 'c']);
      }),
    );

    it(
      'its slot for onSettled, which sees each member once',
      marbles(({ flush }) => {
        const task = server();
        const onSettled = spyOnStarts(() => after(50));
        run('aBc', task, { onSettled }, 2);
        flush();
        expect(calls(task)).toBe('aB@0 a@10 B@20 c@80');
        expect(results(onSettled.items)).toEqual(['a', 'bad', 'c']);
      }),
    );
  });

  describe('sends no further half', () => {
    it(
      'after a stop, and rejects those that wait with the failure of their last call',
      marbles(({ flush }) => {
        const rateLimit = { limit: 1, intervalMs: 100 };
        const stop$ = new Subject<void>();
        const stops = [
          [{ stopOn: after(5) }, 'Abcd@0', 'bad bad bad bad', [1, 1, 1, 1, 0]],
          [{ stopOn: after(50), rateLimit }, 'Abcd@0', 'bad bad bad bad', [1, 1, 1, 1, 0]],
          [
            { stopOn: after(50), key: () => 0, perKey: { rateLimit } },
            ...['Abcd@0', 'bad bad bad bad', [1, 1, 1, 1, 0]],
          ],
          [
            { stopOn: stop$, splitWhen: () => (stop$.next(), true) },
            ...['Abcd@0', 'bad bad bad bad', [1, 1, 1, 1, 0]],
          ],
          [{ stopWhen: isRejected }, 'Abcd@0 Ab@10 A@20', 'bad bad bad bad', [3, 2, 1, 1, 0]],
          [{ stopOn: after(35) }, 'Abcd@0 Ab@10 A@20 b@30', 'bad b bad bad', [3, 3, 1, 1, 0]],
        ].map(([options, ...expected]) => {
          const task = server();
          return { task, seen: run('Abcde', task, options), expected };
        });
        flush();
        for (const { task, seen, expected } of stops) {
          const outcomes = results(seen.values);
          expect(outcomes.pop()).toBe('SkippedError');
          expect([calls(task), outcomes.join(' '), attempts(seen)]).toEqual(expected);
          expect(seen.endedAt).toBeDefined();
        }
      }),
    );

    it(
      'after an abort, which hides no half that has finished',
      marbles(({ flush }) => {
        const [late, early] = [new AbortController(), new AbortController()];
        const runs = [
          { signal: late.signal },
          { signal: early.signal, onSettled: () => early.abort('enough') },
        ].map((options) => {
          const task = server();
          return { task, seen: run('abCd', task, options) };
        });
        at(25, () => late.abort('enough'));
        flush();
        expect(runs.map(({ task }) => calls(task))).toEqual(['abCd@0 ab@10 Cd@20', 'abCd@0 ab@10']);
        for (const { seen } of runs) {
          expect([results(seen.values), seen.error]).toEqual([['a', 'b'], 'enough']);
        }
      }),
    );

    it(
      'after unsubscribing, even from inside splitWhen',
      marbles(({ flush }) => {
        const task = server();
        const queue = new TaskQueue();
        const leave = () => (seen.subscription.unsubscribe(), true);
        const seen = run('aB', task, { splitWhen: leave, queue });
        const busy = record(queue.state$.pipe(map(({ waiting, running }) => waiting + running)));
        flush();
        expect([calls(task), busy.values.at(-1), now()]).toEqual(['aB@0', 0, 10]);
      }),
    );
  });
});
