import {
  BehaviorSubject,
  concat,
  EMPTY,
  finalize,
  take,
  tap,
  from,
  NEVER,
  Observable,
  of,
  range,
  Subject,
  config,
} from 'rxjs';
import {
  isRejected,
  pull,
  QueueFullError,
  settleAll,
  SkippedError,
  TaskQueue,
  values,
} from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import {
  after,
  at,
  counter,
  failAfter,
  letters,
  marbles,
  now,
  record,
  results,
  spyOnStarts,
} from './helpers';

describe('settleAll', () => {
  itKeepsTheCommonPromises((task, options) => settleAll(task, { concurrency: 1, ...options }));

  it(
    'refills a freed slot at once and emits in input order',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const work = {
        a: cold('-----(a|)'),
        b: cold('--(b|)'),
        c: cold('--#'),
        d: cold('-------(d|)'),
      };
      const outcomes$ = from('abcd').pipe(settleAll((item) => work[item], { concurrency: 2 }));
      expectObservable(outcomes$.pipe(letters())).toBe('-----(abX)-(d|)');
      expectSubscriptions(work.a.subscriptions).toBe('^----!');
      expectSubscriptions(work.b.subscriptions).toBe('^-!');
      expectSubscriptions(work.c.subscriptions).toBe('--^-!');
      expectSubscriptions(work.d.subscriptions).toBe('----^------!');
    }),
  );

  it(
    'starts everything by default, and can emit as tasks settle',
    marbles(({ expectObservable }) => {
      const work$ = of(
        after(5, 'a'),
        () => after(1, 'b'),
        () => () => after(3, 'c'),
      );
      expectObservable(work$.pipe(settleAll(undefined, { ordered: false }), letters())).toBe(
        '-b-c-(a|)',
      );
    }),
  );

  it('emits plain objects with exactly the documented keys', () => {
    const task = (item) => {
      if (item === 'b') throw 'no';
      return 1;
    };
    expect(record(from('ab').pipe(settleAll(task))).values).toEqual([
      { status: 'fulfilled', value: 1, item: 'a', index: 0, attempts: 1 },
      { status: 'rejected', reason: 'no', item: 'b', index: 1, attempts: 1 },
    ]);
  });

  it('gives a context that survives a spread, and whose signal is aborted even if read late', () => {
    const contexts = [];
    const task = (_, context) => (contexts.push(context), NEVER);
    const { subscription } = record(from('ab').pipe(settleAll(task)));
    const copy = { ...contexts[0] };
    subscription.unsubscribe();
    expect(Object.keys(copy).sort()).toEqual(['attempt', 'index', 'signal', 'stop']);
    expect(copy.signal).toBe(contexts[0].signal);
    expect([copy.signal.aborted, contexts[1].signal.aborted]).toEqual([true, true]);
  });

  it(
    'serves a second burst after it has let the slots of the first go',
    marbles(({ flush }) => {
      const source = new Subject<number>();
      const seen = record(source.pipe(settleAll((n) => after(1, n))));
      for (const time of [0, 5]) at(time, () => range(1100).subscribe((n) => source.next(n)));
      flush();
      expect(seen.values.length).toBe(2200);
    }),
  );

  it(
    'goes on when a teardown throws, and reports the error',
    marbles(({ flush }) => {
      const reported = jasmine.createSpy();
      config.onUnhandledError = reported;
      const task = () =>
        new Observable(() => () => {
          throw new Error('teardown');
        });
      const seen = record(from('ab').pipe(settleAll(task, { concurrency: 1, timeoutMs: 1 })));
      flush();
      config.onUnhandledError = null;
      expect(results(seen.values)).toEqual(['TaskTimeoutError', 'TaskTimeoutError']);
      expect(reported.calls.allArgs().map(String)).toEqual(
        Array(2).fill(jasmine.stringMatching('teardown')),
      );
    }),
  );

  it(
    'reports the teardown that throws in a task that ends as it is subscribed',
    marbles(({ flush }) => {
      const reported = jasmine.createSpy();
      config.onUnhandledError = reported;
      const tearDown = () => JSON.parse('{');
      const bare = new Observable((subscriber) => (of(1).subscribe(subscriber), tearDown));
      const seen = record(of(bare, of(2).pipe(finalize(tearDown))).pipe(settleAll()));
      flush();
      config.onUnhandledError = null;
      expect([results(seen.values), reported.calls.count()]).toEqual([[1, 2], 2]);
    }),
  );

  for (const concurrency of [1023, 1024, 1025, 3000]) {
    it(
      `keeps a concurrency of ${concurrency} exactly, burst after burst`,
      marbles(({ flush }) => {
        const done = new Subject<void>();
        const task = spyOnStarts(() => done.pipe(take(1)));
        record(range(concurrency * 3).pipe(settleAll(task, { concurrency })));
        for (const time of [1, 2]) at(time, () => done.next());
        flush();
        const startsAt = (time) => task.times.filter((start) => start === time).length;
        expect([0, 1, 2].map(startsAt)).toEqual(Array(3).fill(concurrency));
      }),
    );
  }

  describe('when it is cut short', () => {
    const endings = {
      signal() {
        const controller = new AbortController();
        at(5, () => controller.abort('enough'));
        return { signal: controller.signal };
      },
      stopOn: () => ({ stopOn: failAfter(5, 'enough') }),
      concurrency: () => ({ concurrency: concat(of(50), failAfter(5, 'enough')) }),
    };
    for (const [name, optionsOf] of Object.entries(endings)) {
      it(
        `by its ${name}, emits what has finished before it errors`,
        marbles(({ flush }) => {
          const task = (n) => (n === 0 || n === 20 ? NEVER : after(1, n));
          const onSettled = ({ index }) => index === 7 && NEVER;
          const seen = record(range(50).pipe(settleAll(task, { onSettled, ...optionsOf() })));
          flush();
          expect(results(seen.values)).toEqual(
            [...Array(50).keys()].filter((n) => n % 20 || n === 40),
          );
          expect([seen.error, seen.endedAt]).toEqual(['enough', 5]);
        }),
      );
    }

    it(
      'from inside its subscriber, emits the rest of what was due',
      marbles(({ flush }) => {
        const controller = new AbortController();
        const work = settleAll((n) => after(n ? 1 : 5, n), { signal: controller.signal });
        const seen = record(
          range(3).pipe(
            work,
            tap(() => controller.abort('enough')),
          ),
        );
        flush();
        expect([results(seen.values), seen.error]).toEqual([[0, 1, 2], 'enough']);
      }),
    );
  });

  describe('with an Observable concurrency', () => {
    it(
      'waits for a value, pauses at 0 and cancels nothing when lowered',
      marbles(({ cold, flush }) => {
        const task = spyOnStarts((item) => after(3, item));
        const concurrency = cold('--2-0----1|', { 0: 0, 1: 1, 2: 2 });
        const seen = record(from('abcd').pipe(settleAll(task, { concurrency })));
        flush();
        expect(task.times).toEqual([2, 2, 9, 12]);
        expect(results(seen.values)).toEqual([...'abcd']);
      }),
    );

    it(
      'pauses an item that was already waiting for rate',
      marbles(({ flush }) => {
        const task = spyOnStarts();
        const concurrency = new BehaviorSubject(2);
        record(
          from('ab').pipe(
            settleAll(task, { concurrency, rateLimit: { limit: 1, intervalMs: 10 } }),
          ),
        );
        at(5, () => concurrency.next(0));
        at(30, () => concurrency.next(1));
        flush();
        expect(task.times).toEqual([0, 30]);
      }),
    );

    it('errors on a bad value, and on an end that strands items', () => {
      const errorOf = (concurrency, source = from('a')) =>
        String(record(source.pipe(settleAll(() => NEVER, { concurrency }))).error);
      expect(errorOf(of(1.5))).toMatch(/RangeError: settleAll: concurrency .* got 1.5/);
      expect(errorOf(EMPTY)).toMatch(/concurrency completed with no value/);
      expect(errorOf(of(0))).toMatch(/concurrency completed at 0/);
      expect(errorOf(of(0), pull('a'))).toMatch(/concurrency completed at 0/);
      expect(errorOf(of(0), EMPTY)).toBe('undefined');
    });

    it(
      'passes on an error of the concurrency or of stopOn',
      marbles(({ cold, expectObservable }) => {
        expectObservable(NEVER.pipe(settleAll(of, { concurrency: cold<number>('--#') }))).toBe(
          '--#',
        );
        expectObservable(NEVER.pipe(settleAll(of, { stopOn: cold('-#') }))).toBe('-#');
      }),
    );
  });

  describe('on a graceful stop', () => {
    it(
      'finishes what runs and skips what waits',
      marbles(({ flush }) => {
        const options = { concurrency: 2, stopOn: after(1) };
        const seen = record(from('abc').pipe(settleAll((item) => after(3, item), options)));
        flush();
        expect(results(seen.values)).toEqual(['a', 'b', 'SkippedError']);
        expect(seen.values[2]).toEqual(
          jasmine.objectContaining({ reason: jasmine.any(SkippedError), attempts: 0 }),
        );
        expect(seen.endedAt).toBe(3);
      }),
    );

    it(
      'still passes on an earlier source error',
      marbles(({ cold, expectObservable }) => {
        const work = settleAll((item) => after(5, item), { concurrency: 1, stopOn: after(3) });
        expectObservable(cold('ab#').pipe(work, letters())).toBe('-----(aX#)');
      }),
    );

    it(
      'emits the failure that caused it before the skipped items',
      marbles(({ expectObservable }) => {
        const options = { concurrency: 1, ordered: false, stopWhen: isRejected };
        expectObservable(
          from('ab').pipe(
            settleAll(() => failAfter(2, 'error'), options),
            values(),
          ),
        ).toBe('--#');
      }),
    );

    it(
      'starts no item that waits in a queue',
      marbles(({ flush }) => {
        const task = spyOnStarts(() => failAfter(2, 'no'));
        const options = { queue: new TaskQueue({ concurrency: 1 }), stopWhen: isRejected };
        const seen = record(from('abc').pipe(settleAll(task, options)));
        flush();
        expect(results(seen.values)).toEqual(['no', 'SkippedError', 'SkippedError']);
      }),
    );

    it(
      'loses no outcome if stopWhen throws',
      marbles(({ expectObservable }) => {
        const stopWhen = () => {
          throw 'error';
        };
        const work = settleAll((item) => after(2, item), { concurrency: 1, stopWhen });
        expectObservable(from('ab').pipe(work, letters())).toBe('--(aX#)');
      }),
    );
  });

  describe('with maxAhead', () => {
    const firstIsSlow = () => spyOnStarts((n) => after(n === 0 ? 20 : 1, n));

    it(
      'starts nothing while that many outcomes wait',
      marbles(({ flush }) => {
        const task = firstIsSlow();
        record(range(6).pipe(settleAll(task, { concurrency: 2, maxAhead: 3 })));
        flush();
        expect(task.times).toEqual([0, 0, 1, 2, 20, 20]);
      }),
    );

    it(
      'holds back items that were already in a queue',
      marbles(({ flush }) => {
        const task = firstIsSlow();
        record(
          range(6).pipe(settleAll(task, { queue: new TaskQueue({ concurrency: 2 }), maxAhead: 3 })),
        );
        flush();
        expect(task.times).toEqual([0, 0, 1, 2, 20, 20]);
      }),
    );

    it(
      'never holds the oldest item',
      marbles(({ flush }) => {
        const task = firstIsSlow();
        record(
          range(5).pipe(settleAll(task, { concurrency: 2, maxAhead: 2, key: (n) => n > 1 && n })),
        );
        flush();
        expect(task.items).toEqual([0, 2, 3, 1, 4]);
        expect(task.times).toEqual([0, 0, 1, 20, 21]);
      }),
    );
  });

  describe('with maxQueued', () => {
    it(
      'allows that many to wait',
      marbles(({ expectObservable }) => {
        const work = settleAll((item) => after(1, item), { concurrency: 1, maxQueued: 2 });
        expectObservable(from('abc').pipe(work, letters())).toBe('-ab(c|)');
      }),
    );

    it(
      'finishes what runs, then errors with the items that never started',
      marbles(({ flush }) => {
        const options = { concurrency: 2, maxQueued: 2, key: (n) => n > 1 && n };
        const seen = record(from(counter()()).pipe(settleAll((n) => after(5, n), options)));
        flush();
        expect(results(seen.values)).toEqual([0, 2]);
        expect(seen.error).toBeInstanceOf(QueueFullError);
        expect([seen.error.items, seen.endedAt]).toEqual([[1, 3, 4], 5]);
        expect(seen.error.message).toContain('pull');
      }),
    );

    it('ends an endless generator by default', () => {
      const done = new Subject();
      const seen = record(from(counter()()).pipe(settleAll(() => done, { concurrency: 4 })));
      done.complete();
      expect([seen.values.length, seen.error.items.length]).toEqual([4, 10_000_001]);
    });
  });

  describe('with key', () => {
    it(
      'runs one item per key, in order, and wastes no slot on one that waits',
      marbles(({ flush }) => {
        const task = spyOnStarts(() => after(10));
        record(
          of('a1', 'a2', 'a3', 'b1', 'c1').pipe(
            settleAll(task, { concurrency: 2, key: ([key]) => key }),
          ),
        );
        flush();
        expect(task.items).toEqual(['a1', 'b1', 'a2', 'c1', 'a3']);
        expect(task.times).toEqual([0, 0, 10, 10, 20]);
      }),
    );

    it(
      'skips the items that wait for a key at once',
      marbles(({ expectObservable }) => {
        const options = { key: () => 0, ordered: false, stopOn: after(1) };
        expectObservable(
          from('ab').pipe(
            settleAll((item) => after(5, item), options),
            letters(),
          ),
        ).toBe('-X---(a|)');
      }),
    );
  });

  for (const option of ['key', 'cost', 'priority', 'accept']) {
    it(`rejects only the item for which ${option} throws, and does not retry it`, () => {
      const callback = (item) => {
        if (item === 'b') throw 'bad item';
        return 1;
      };
      const options = { [option]: callback, queue: new TaskQueue(), retry: 3 };
      const seen = record(from('abc').pipe(settleAll((item) => item, options)));
      expect(results(seen.values)).toEqual(['a', 'bad item', 'c']);
      expect(seen.values[1].attempts).toBe(option === 'accept' ? 1 : 0);
    });
  }

  for (const option of ['key', 'cost']) {
    it(`does not start an item whose ${option} ends the run`, () => {
      const task = spyOnStarts();
      const stopOn = new Subject<void>();
      const stopped = record(
        from('ab').pipe(settleAll(task, { stopOn, [option]: () => (stopOn.next(), 1) })),
      );
      const controller = new AbortController();
      const { signal } = controller;
      record(from('ab').pipe(settleAll(task, { signal, [option]: () => (controller.abort(), 1) })));
      expect(results(stopped.values)).toEqual(['SkippedError']);
      expect(task.items).toEqual([]);
    });
  }

  it(
    'asks stopWhen without waiting for a slow onSettled, and again if that fails',
    marbles(({ flush }) => {
      const task = (n) => (n === 0 ? failAfter(1, 'real') : after(2, n));
      const stopping = (onSettled) =>
        record(range(4).pipe(settleAll(task, { concurrency: 2, stopWhen: isRejected, onSettled })));
      const slow = stopping(({ index }) => index === 0 && after(100));
      const hookFails = record(
        range(1, 3).pipe(
          settleAll(task, {
            concurrency: 1,
            stopWhen: isRejected,
            onSettled: () => failAfter(1, 'hook'),
          }),
        ),
      );
      flush();
      expect(results(slow.values)).toEqual(['real', 1, 'SkippedError', 'SkippedError']);
      expect(slow.values[2].reason.cause).toBe('real');
      expect(results(hookFails.values)).toEqual(['HookError', 'SkippedError', 'SkippedError']);
    }),
  );

  it(
    'asks stopWhen once about each outcome, whether onSettled is quick or slow',
    marbles(({ flush }) => {
      const stopWhen = jasmine.createSpy().and.returnValue(false);
      record(
        range(2).pipe(settleAll(String, { stopWhen, onSettled: ({ item }) => item && after(5) })),
      );
      flush();
      expect(stopWhen.calls.allArgs().map(([{ item }]) => item)).toEqual([0, 1]);
    }),
  );

  it('skips items in input order, whether they waited in a queue or in line', () => {
    const stopOn = new Subject<void>();
    const options = {
      concurrency: 3,
      ordered: false,
      stopOn,
      queue: new TaskQueue({ paused: true }),
    };
    const seen = record(range(5).pipe(settleAll(of, options)));
    stopOn.next();
    expect(seen.values.map(({ index }) => index)).toEqual([0, 1, 2, 3, 4]);
  });

  it(
    'keeps its counts right when items fail without starting',
    marbles(({ flush }) => {
      const task = spyOnStarts(() => after(5));
      const options = { concurrency: 1, maxQueued: 2, cost: (n) => (n < 5 ? -1 : 1) };
      const seen = record(range(20).pipe(settleAll(task, options)));
      flush();
      expect(seen.values[0].reason.message).toMatch(/^settleAll: the result of cost must be/);
      expect([task.items, seen.error.items]).toEqual([[5], [6, 7, 8]]);
    }),
  );

  it(
    'does nothing more once retry.when or an abort listener has cancelled the run',
    marbles(({ flush }) => {
      const onSettled = jasmine.createSpy();
      const inWhen = record(
        of(1).pipe(
          settleAll(() => failAfter(1, 'x'), {
            onSettled,
            retry: { retries: 1, when: () => (inWhen.subscription.unsubscribe(), true) },
          }),
        ),
      );
      const listening = (_, { signal }) => (
        signal.addEventListener('abort', () => inListener.subscription.unsubscribe()),
        NEVER
      );
      const inListener = record(of(1).pipe(settleAll(listening, { onSettled, timeoutMs: 2 })));
      flush();
      expect([onSettled.calls.count(), now()]).toEqual([0, 2]);
    }),
  );

  it("gives a task's signal the reason of the run's, however late it is read", () => {
    const controller = new AbortController();
    const contexts = [];
    record(
      of(1).pipe(
        settleAll((_, context) => (contexts.push(context), NEVER), { signal: controller.signal }),
      ),
    );
    controller.abort('enough');
    expect(contexts[0].signal.reason).toBe('enough');
  });
});
