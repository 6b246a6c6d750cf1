import {
  BehaviorSubject,
  concat,
  config,
  defer,
  EMPTY,
  finalize,
  from,
  map,
  merge,
  mergeMap,
  NEVER,
  Observable,
  of,
  range,
  retry,
  Subject,
  switchMap,
  takeUntil,
  throwError,
  VirtualTimeScheduler,
} from 'rxjs';
import { adaptive, batchLoader, MissingError, QueueFullError, settleAll, TaskQueue } from '../src';
import { after, at, failAfter, marbles, now, record, reply, results, spyOnStarts } from './helpers';

describe('batchLoader', () => {
  /** Answers after 10 ms with each item in capitals, or with the next of that item's `faults`. */
  function server(faults: Record<string, unknown[]> = {}) {
    const cancelled: string[] = [];
    const task = spyOnStarts((batch, { signal }) => {
      signal.addEventListener('abort', () => cancelled.push(`${batch.join('')}@${now()}`));
      if (batch.includes('!')) return failAfter(10, 'bad');
      return after(10).pipe(map(() => batch.map((x) => faults[x]?.shift() ?? x.toUpperCase())));
    });
    return Object.assign(task, { cancelled });
  }
  const calls = ({ items, times }) =>
    items.map((batch, position) => `${batch.join('')}@${times[position]}`).join(' ');
  const ask = (load, items) => [...items].map((item) => record(load(item)));
  const leave = (...callers) => callers.forEach(({ subscription }) => subscription.unsubscribe());
  const answers = (callers) =>
    callers.map(({ values, error }) => values[0] ?? error?.name ?? error ?? '-').join(' ');
  const refusal = (status: number, retryAfter?: string) =>
    Object.assign(new Error(), { name: `${status}`, response: reply(status, retryAfter) });
  const backoff = { retries: 2, delayMs: 100, jitter: false };
  const splitWhen = (reason) => reason === 'bad';

  it(
    'gives each caller its value or its reason, from one call for the tick',
    marbles(({ expectObservable, flush }) => {
      const error = new Error('no');
      const task = server({ b: [error] });
      const load = batchLoader(task, 10);
      expectObservable(load('a')).toBe('10ms (A|)');
      expectObservable(load('b')).toBe('10ms #', undefined, error);
      expectObservable(load('c'), '-^').toBe('20ms (C|)');
      flush();
      expect(calls(task)).toBe('ab@0 c@10');
    }),
  );

  it(
    'is cold, and caches nothing',
    marbles(({ expectObservable, flush }) => {
      const task = server({ b: [refusal(404)] });
      const load = batchLoader(task, 10);
      const a$ = load('a');
      load('z');
      expectObservable(concat(a$, a$, load('b').pipe(retry(1)))).toBe('10ms A 9ms A 19ms (B|)');
      flush();
      expect(calls(task)).toBe('a@0 a@10 b@20 b@30');
    }),
  );

  it(
    'does not ask again for an item that is waiting, under way or about to be retried',
    marbles(({ flush }) => {
      const task = server({ b: [refusal(500)] });
      const load = batchLoader(task, 2, { retry: backoff });
      const callers = ask(load, 'aabca');
      at(5, () => callers.push(...ask(load, 'ac')));
      at(50, () => callers.push(...ask(load, 'b')));
      flush();
      expect([calls(task), answers(callers)]).toEqual(['ab@0 b@110 c@120', 'A A B C A A C B']);
    }),
  );

  it(
    'compares items as a Map does',
    marbles(({ flush }) => {
      const task = spyOnStarts((batch) => batch);
      const thing = {};
      const callers = ask(batchLoader(task, 10), [
        NaN,
        NaN,
        undefined,
        undefined,
        thing,
        thing,
        {},
        1,
        '1',
      ]);
      flush();
      expect(task.items).toEqual([[NaN, undefined, thing, {}, 1, '1']]);
      expect(callers.map(({ values }) => values.length)).toEqual(Array(9).fill(1));
    }),
  );

  it(
    'matches by itemOf, and splits',
    marbles(({ flush }) => {
      const task = (batch) =>
        batch.includes('!') ? failAfter(1, 'bad') : batch.filter((x) => x !== 'b').reverse();
      const callers = ask(batchLoader(task, 10, { itemOf: (entry) => entry, splitWhen }), 'abc!d');
      flush();
      expect(answers(callers)).toBe('a MissingError c bad d');
      expect(callers[1].error).toEqual(new MissingError('b'));
    }),
  );

  it('names itself when a result is wrong', () => {
    const [{ error }] = ask(
      batchLoader(() => [], 1),
      'a',
    );
    expect(error.message).toMatch(/^batchLoader: the result of task must be an array of length 1/);
  });

  describe('sends a batch', () => {
    it(
      'at once when it is full, and otherwise maxWaitMs after its first item',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 3, { maxWaitMs: 50, concurrency: 9 });
        for (const [item, ms] of Object.entries({ a: 0, b: 5, c: 6, d: 7, e: 56, f: 58 })) {
          at(ms, () => ask(load, item));
        }
        flush();
        expect(calls(task)).toBe('abc@6 de@57 f@108');
      }),
    );

    it(
      'that has gone on filling while there was no slot',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 3);
        [...'abcde'].forEach((item, ms) => at(ms, () => ask(load, item)));
        flush();
        expect(calls(task)).toBe('a@0 bcd@10 e@20');
      }),
    );

    it(
      'within maxWeight, and fails only the caller whose item cannot be weighed',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 9, { weight: Number, maxWeight: 5, concurrency: 9 });
        const callers = ask(load, '23x491');
        flush();
        expect([calls(task), answers(callers)]).toEqual([
          '23@0 4@0 9@0 1@0',
          '2 3 RangeError 4 9 1',
        ]);
        expect(callers[2].error.message).toMatch(/^batchLoader: the result of weight must be/);
      }),
    );

    it('on its own scheduler', () => {
      const scheduler = new VirtualTimeScheduler();
      const callers = ask(
        batchLoader((batch) => batch, 9, { scheduler, maxWaitMs: 7 }),
        'ab',
      );
      scheduler.flush();
      expect([answers(callers), scheduler.now()]).toEqual(['a b', 7]);
    });
  });

  describe('when callers leave', () => {
    it(
      'sends nothing for them, and keeps no timer',
      marbles(({ flush }) => {
        const task = server();
        leave(...ask(batchLoader(task, 9, { maxWaitMs: 50 }), 'ab'));
        flush();
        expect([calls(task), now()]).toEqual(['', 0]);
      }),
    );

    it('keeps no timer for the tick after a cancelled call, once the last has left', () => {
      const scheduler = new VirtualTimeScheduler();
      const load = batchLoader(() => NEVER, 1, { scheduler });
      const [a, b] = ask(load, 'ab');
      leave(a);
      expect(scheduler.actions).not.toEqual([]);
      leave(b);
      expect(scheduler.actions).toEqual([]);
    });

    it(
      'withdraws a waiting item that nobody else wants, and fills its place',
      marbles(({ flush }) => {
        const task = server();
        const [, , c, , e, ...rest] = ask(batchLoader(task, 2), 'abcdefe');
        at(5, () => leave(c, e));
        flush();
        expect([calls(task), answers(rest)]).toEqual(['ab@0 de@10 f@20', 'F E']);
      }),
    );

    it(
      'counts maxWaitMs from the first item that is left',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 9, { maxWaitMs: 50 });
        const [a] = ask(load, 'a');
        at(20, () => (ask(load, 'b'), leave(a)));
        flush();
        expect(calls(task)).toBe('b@70');
      }),
    );

    it(
      'lets a call go on while anybody wants it, and a newcomer take over an item in it',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 3);
        const callers = ask(load, 'abc');
        at(2, () => leave(callers[0], callers[1]));
        at(4, () => callers.push(...ask(load, 'a')));
        at(6, () => leave(callers[2]));
        flush();
        expect([calls(task), task.cancelled, answers(callers)]).toEqual(['abc@0', [], '- - - A']);
      }),
    );

    it(
      'cancels a call that nobody wants, and starts the next a tick later',
      marbles(({ flush }) => {
        const task = server();
        const [a, b, c] = ask(batchLoader(task, 2), 'abcd');
        at(5, () => {
          leave(a, b);
          expect([calls(task), task.cancelled]).toEqual(['ab@0', ['ab@5']]);
        });
        flush();
        expect([calls(task), c.endedAt]).toEqual(['ab@0 cd@5', 15]);
      }),
    );

    const limits = {
      'a limit of its own': () => ({ concurrency: 2 }),
      'a shared queue': () => ({ concurrency: 9, queue: new TaskQueue({ concurrency: 2 }) }),
      'a rate': () => ({ concurrency: 9, rateLimit: { limit: 2, intervalMs: 1000 } }),
      adaptive: () => ({ concurrency: adaptive({ min: 2, max: 2 }) }),
    };
    for (const [limit, options] of Object.entries(limits)) {
      it(
        `all together, cancels the calls under way and sends no other, under ${limit}`,
        marbles(({ flush }) => {
          const task = server();
          const load = batchLoader(task, 2, options());
          const destroyed$ = new Subject<void>();
          ask((item) => load(item).pipe(takeUntil(destroyed$)), 'abcdefghi');
          at(5, () => destroyed$.next());
          flush();
          expect([calls(task), task.cancelled, now()]).toEqual(['ab@0 cd@0', ['ab@5', 'cd@5'], 5]);
        }),
      );
    }

    it(
      'asks anew for an item of a call that was cancelled, a tick later',
      marbles(({ expectObservable, flush }) => {
        const task = server();
        const load = batchLoader(task, 1);
        expectObservable(merge(of('a'), after(5, 'a')).pipe(switchMap(load))).toBe('15ms (A|)');
        at(1, () => at(4, () => expect(calls(task)).toBe('a@0')));
        flush();
        expect([calls(task), task.cancelled]).toEqual(['a@0 a@5', ['a@5']]);
      }),
    );

    it(
      'spends no rate on a batch that was left while it waited, and sends only what is wanted',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 2, { rateLimit: { limit: 1, intervalMs: 100 } });
        const [, , c, d, e] = ask(load, 'abcdef');
        at(20, () => leave(c, d));
        at(30, () => leave(e));
        flush();
        expect(calls(task)).toBe('ab@0 f@100');
      }),
    );

    it(
      'retries only what is still wanted, and waits for no retry that is not',
      marbles(({ flush }) => {
        const fail = () => [refusal(500)];
        const [some, none] = [server({ a: fail(), b: fail(), c: fail() }), server({ a: fail() })];
        const [a, b] = ask(batchLoader(some, 3, { retry: backoff }), 'abc');
        const [alone] = ask(batchLoader(none, 1, { retry: backoff }), 'az');
        at(5, () => leave(a));
        at(50, () => leave(b, alone));
        flush();
        expect([calls(some), calls(none)]).toEqual(['abc@0 c@110', 'a@0 z@50']);
      }),
    );

    it(
      'sends no half that nobody wants, and cancels one without losing the other',
      marbles(({ flush }) => {
        const [skipping, cancelling, blameless] = [server(), server(), server()];
        const [, , c, d] = ask(batchLoader(skipping, 4, { splitWhen }), 'a!cd');
        const [a, b, , z] = ask(batchLoader(cancelling, 4, { splitWhen }), 'ab!z');
        const [kept, culprit] = ask(batchLoader(blameless, 2, { splitWhen }), 'a!');
        at(5, () => leave(c, culprit));
        at(15, () => leave(d, a, b));
        flush();
        expect(calls(skipping)).toBe('a!cd@0 a!@10 a@20 !@30');
        expect([calls(cancelling), cancelling.cancelled]).toEqual([
          'ab!z@0 ab@10 !z@15 !@25 z@35',
          ['ab@15'],
        ]);
        expect([calls(blameless), answers([z, kept])]).toEqual(['a!@0 a@10', 'Z A']);
      }),
    );

    it(
      'drops a batch that had given its slot back',
      marbles(({ flush }) => {
        const task = server();
        const concurrency = new BehaviorSubject(2);
        const queue = new TaskQueue({ concurrency: 1 });
        const load = batchLoader(task, 1, { concurrency, queue });
        const [, b] = ask(load, 'abc');
        at(5, () => concurrency.next(0));
        at(20, () => leave(b));
        at(30, () => concurrency.next(1));
        flush();
        expect(calls(task)).toBe('a@0 c@30');
      }),
    );

    it('cancels a huge call only as the last of 100,000 has left', () => {
      const cancelled = jasmine.createSpy();
      const load = batchLoader(() => NEVER.pipe(finalize(cancelled)), 50_000);
      const subscriptions = Array.from({ length: 100_000 }, (_, n) =>
        load(Math.min(n, 49_999)).subscribe(),
      );
      const last = subscriptions.pop();
      for (const subscription of subscriptions) subscription.unsubscribe();
      expect(cancelled).not.toHaveBeenCalled();
      last.unsubscribe();
      expect(cancelled).toHaveBeenCalled();
    });
  });

  describe('may be used from inside', () => {
    it(
      'a subscriber, where the same item is a new load and another joins its call',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 9);
        const callers = [];
        load('a').subscribe(() => callers.push(...ask(load, 'abx')));
        load('b').subscribe(() => callers.push(...ask(load, 'y')));
        flush();
        expect([calls(task), answers(callers)]).toEqual(['ab@0 axy@10', 'A B X Y']);
      }),
    );

    it(
      'a subscriber that leaves an item of the same call, and asks for it again',
      marbles(({ flush }) => {
        const task = server();
        const load = batchLoader(task, 9);
        load('a').subscribe(() => (leave(callers[0]), callers.push(...ask(load, 'b'))));
        const callers = ask(load, 'b');
        flush();
        expect([calls(task), answers(callers), callers[1].endedAt]).toEqual([
          'ab@0 b@10',
          '- B',
          20,
        ]);
      }),
    );

    it(
      'its task',
      marbles(({ flush }) => {
        const task = server();
        const callers = [];
        const load = batchLoader((batch, context) => {
          if (batch[0] === 'a') callers.push(...ask(load, 'ab'));
          return task(batch, context);
        }, 1);
        callers.push(...ask(load, 'a'));
        flush();
        expect([calls(task), answers(callers)]).toEqual(['a@0 b@10', 'A B A']);
      }),
    );

    it(
      'the teardown of a call that is being cancelled',
      marbles(({ flush }) => {
        const log = [];
        const callers = [];
        const task = ([item]) =>
          new Observable((subscriber) => {
            log.push(`start ${item}`);
            subscriber.add(after(10, [item]).subscribe(subscriber));
            return () => {
              if (callers.length === 1) callers.push(...ask(load, 'ab'));
              log.push(`end ${item}`);
            };
          });
        const load = batchLoader(task, 1, { concurrency: 2 });
        callers.push(...ask(load, 'a'));
        at(5, () => leave(callers[0]));
        flush();
        expect(log.slice(0, 4)).toEqual(['start a', 'end a', 'start a', 'start b']);
        expect(answers(callers)).toBe('- a b');
      }),
    );

    for (const hook of ['task', 'itemOf', 'splitWhen', 'when', 'onRetry']) {
      it(
        `${hook}, which may make every caller leave`,
        marbles(({ flush }) => {
          let callers = [];
          const leaveIn = (name, answer) => {
            if (name === hook) leave(...callers.splice(0));
            return answer;
          };
          const task = (batch) =>
            leaveIn(
              'task',
              batch[0] === 'z' || hook === 'itemOf' ? after(10, batch) : failAfter(10, 'no'),
            );
          const load = batchLoader(task, 3, {
            itemOf: (entry) => leaveIn('itemOf', entry),
            splitWhen: () => leaveIn('splitWhen', hook === 'splitWhen'),
            retry: {
              ...backoff,
              when: () => leaveIn('when', true),
              onRetry: () => leaveIn('onRetry', 0),
            },
          });
          callers = ask(load, 'ab');
          const later = record(after(20, 'z').pipe(switchMap(load)));
          flush();
          expect([callers, later.values, now()]).toEqual([[], ['z'], 30]);
        }),
      );
    }

    it('each answer, to any depth', () => {
      const load = batchLoader((batch) => batch, 1);
      let last = 0;
      const next = (n) => (last = n) < 50_000 && load(n + 1).subscribe(next);
      next(0);
      expect(last).toBe(50_000);
    });

    it(
      "a consumer's source and its tasks, whose backpressure does not hold it",
      marbles(({ flush }) => {
        const load = batchLoader((batch) => after(1, batch), 2, { retry: 1 });
        const seen = record(
          range(6).pipe(
            mergeMap(load),
            settleAll((n) => load(n + 10), { concurrency: 1 }),
          ),
        );
        flush();
        expect(results(seen.values)).toEqual([10, 11, 12, 13, 14, 15]);
      }),
    );
  });

  it(
    "answers the other callers though one's teardown throws",
    marbles(({ flush }) => {
      const reported = jasmine.createSpy();
      config.onUnhandledError = reported;
      const load = batchLoader(server(), 9);
      load('a')
        .pipe(finalize(() => JSON.parse('{')))
        .subscribe();
      const callers = ask(load, 'ab');
      flush();
      config.onUnhandledError = null;
      expect([answers(callers), reported.calls.count()]).toEqual(['A B', 1]);
    }),
  );

  it(
    'fails only the new caller past maxQueued, and has room again once an item starts or leaves',
    marbles(({ flush }) => {
      const load = batchLoader(server(), 2, { maxQueued: 3 });
      const callers = ask(load, 'abcdefac');
      at(5, () => (leave(callers[3]), callers.push(...ask(load, 'gh'))));
      at(15, () => callers.push(...ask(load, 'i')));
      flush();
      expect(answers(callers)).toBe('A B C - E QueueFullError A C G QueueFullError I');
      const { error, endedAt } = callers[5];
      expect([error instanceof QueueFullError, error.items, endedAt]).toEqual([true, ['f'], 0]);
      expect(error.message).toBe('batchLoader: 3 items are waiting already (maxQueued)');
    }),
  );

  it(
    'lets its task stop: that call finishes unretried, the rest are skipped, and later loads run',
    marbles(({ flush }) => {
      const task = server({ b: [refusal(500)], x: [refusal(500)] });
      const stopping = (batch, context) => (
        batch[0] === 'a' && at(5, context.stop),
        task(batch, context)
      );
      const load = batchLoader(stopping, 2, { retry: backoff });
      const callers = ask(load, 'abcde');
      at(7, () => callers.push(...ask(load, 'x')));
      flush();
      expect(answers(callers)).toBe('A 500 SkippedError SkippedError SkippedError X');
      expect(calls(task)).toBe('ab@0 x@10 x@120');
    }),
  );

  describe('keeps', () => {
    it(
      "its rate and a server's wait through an idle spell",
      marbles(({ flush }) => {
        const [paced, held] = [server(), server({ a: [refusal(429, '1')] })];
        const loaders = [
          batchLoader(paced, 1, { rateLimit: { limit: 1, intervalMs: 100 } }),
          batchLoader(held, 1, { retry: 0 }),
        ];
        for (const load of loaders) {
          ask(load, 'a');
          at(50, () => ask(load, 'b'));
        }
        flush();
        expect([calls(paced), calls(held)]).toEqual(['a@0 b@100', 'a@0 b@1010']);
      }),
    );

    it(
      'a timeout, and its priority in a shared queue',
      marbles(({ flush }) => {
        const task = server();
        const queue = new TaskQueue({ concurrency: 1 });
        for (const item of 'xy') record(queue.run((context) => task([item], context)));
        const callers = ask(batchLoader(task, 1, { queue, priority: 1, timeoutMs: 4 }), 'a');
        flush();
        expect([calls(task), answers(callers)]).toEqual(['x@0 a@10 y@14', 'TaskTimeoutError']);
      }),
    );

    it(
      'a concurrency that changes, to which it listens only while it has work',
      marbles(({ flush }) => {
        const task = server();
        const concurrency = new BehaviorSubject(5);
        const load = batchLoader(task, 1, { concurrency });
        const listening = [concurrency.observed];
        ask(load, 'a');
        for (const ms of [5, 15, 35, 99]) at(ms, () => listening.push(concurrency.observed));
        at(20, () => concurrency.next(0));
        at(30, () => ask(load, 'bcd'));
        at(40, () => concurrency.next(2));
        flush();
        expect(calls(task)).toBe('a@0 b@40 c@40 d@50');
        expect(listening).toEqual([false, true, false, true, false]);
      }),
    );
  });

  it(
    'fails its callers with a concurrency that fails or ends at 0, and tries that anew for the next',
    marbles(({ flush }) => {
      const task = server();
      const limits = [
        concat(of(1), failAfter(5, 'broken')),
        throwError(() => 'again'),
        EMPTY,
        of(1),
      ];
      const load = batchLoader(task, 1, { concurrency: defer(() => limits.shift()) });
      const callers = ask(load, 'ab');
      from('cdef').forEach((item) =>
        at(item.charCodeAt(0) * 20, () => callers.push(...ask(load, item))),
      );
      flush();
      expect([answers(callers), task.cancelled]).toEqual([
        'broken broken again RangeError E F',
        ['a@5'],
      ]);
    }),
  );

  it(
    "has the queue fail its callers, and not hang, if they hold all that queue's slots",
    marbles(({ flush }) => {
      const outcomes = [2, 3].map((concurrency) => {
        const queue = new TaskQueue({ concurrency });
        const load = batchLoader(server(), 9, { queue });
        return record(from('ab').pipe(settleAll(load, { queue }))).values;
      });
      flush();
      expect(outcomes[0].map(({ reason }) => reason.message)).toEqual(
        Array(2).fill(jasmine.stringMatching(/^TaskQueue: deadlock/)),
      );
      expect(results(outcomes[1])).toEqual(['A', 'B']);
    }),
  );
});
