import { distinctUntilChanged, map, NEVER, Subject, VirtualTimeScheduler } from 'rxjs';
import { TaskList, TaskQueue } from '../src';
import { after, at, failAfter, faultyClock, marbles, now, record, reply } from './helpers';

const watch = (list, read) => list.state$.pipe(map(read), distinctUntilChanged());
const rowFraction = (list) => watch(list, ({ rows }) => rows[0].fraction);
const current = (list, name) => {
  const { values, subscription } = record(list.state$);
  subscription.unsubscribe();
  return values[0][name];
};
const listOf = (task, options = {}) => new TaskList(task, { throttleMs: 0, ...options });
const quarters = { 0: 0, 1: 0.25, 2: 0.5, 3: 0.75, 4: 1, u: undefined };
const events = Object.fromEntries([1, 2, 3, 4].map((loaded) => [loaded, { loaded, total: 4 }]));

describe('the progress of a TaskList', () => {
  describe("a row's fraction", () => {
    it(
      'follows emissions with loaded and total, and never falls',
      marbles(({ cold, expectObservable }) => {
        const list = listOf(() => cold('-1-3-2-|', events));
        list.add(['a']);
        expectObservable(rowFraction(list)).toBe('01-3---4', quarters);
      }),
    );

    it(
      'ignores emissions that say nothing of progress',
      marbles(({ cold, expectObservable }) => {
        const others = {
          a: { loaded: 5 },
          b: { loaded: 5, total: 0 },
          c: { loaded: '1', total: '2' },
          d: null,
          e: { loaded: NaN, total: 2 },
          f: 0.5,
        };
        const list = listOf(() => cold('-abcdef|', others));
        list.add(['a']);
        expectObservable(rowFraction(list)).toBe('0------4', quarters);
      }),
    );

    it(
      'follows report, within 0 and 1',
      marbles(({ expectObservable }) => {
        const list = listOf((_item, { report }) => {
          [-1, NaN, 0.5, 0.25, '0.9', undefined, 7].forEach((fraction, index) =>
            at(index + 1, () => report(fraction)),
          );
          return NEVER;
        });
        list.add(['a']);
        expectObservable(rowFraction(list)).toBe('0--2---4', quarters);
      }),
    );

    it(
      'starts from 0 after a failed attempt',
      marbles(({ cold, expectObservable }) => {
        const list = listOf((_item, { attempt }) => cold(attempt === 1 ? '-3#' : '-1|', events), {
          retry: { retries: 1, delayMs: 2, jitter: false },
        });
        list.add(['a']);
        expectObservable(rowFraction(list)).toBe('030--14', quarters);
      }),
    );

    it(
      'ignores a report from an attempt that is over',
      marbles(({ expectObservable }) => {
        const task = (_item, { attempt, report }) => {
          if (attempt === 1) for (const ms of [3, 5, 9]) at(ms, () => report(0.5));
          return NEVER;
        };
        const list = listOf(task, {
          timeoutMs: 2,
          retry: { retries: 1, delayMs: 2, jitter: false },
        });
        list.add(['a']);
        expectObservable(watch(list, ({ rows }) => `${rows[0].status} ${rows[0].fraction}`)).toBe(
          'r-b-r-x',
          { r: 'running 0', b: 'retrying 0', x: 'rejected 0' },
        );
      }),
    );
  });

  describe('the overall fraction', () => {
    it(
      'is weighted by size, counts a rejected row as done and leaves a cancelled one out',
      marbles(({ cold, expectObservable }) => {
        const items = [
          { size: 4, work: cold('-2---|', events) },
          { size: 2, work: cold('--#') },
          { size: 2, work: NEVER },
        ];
        const list = listOf(({ work }) => work, { size: ({ size }) => size });
        list.add(items);
        at(3, () => list.cancel(2));
        expectObservable(watch(list, ({ fraction }) => fraction)).toBe('012t-4', {
          ...quarters,
          t: 4 / 6,
        });
      }),
    );

    it('is undefined with no rows, only cancelled rows or only sizes of 0', () => {
      const list = listOf((size) => (size ? NEVER : size), { size: (size) => size });
      const seen = record(list.state$);
      list.add([0, 0]);
      list.cancel(list.add([5])[0]);
      expect(
        seen.values
          .filter(({ counts, rows }) => rows.length < 3 || counts.cancelled)
          .flatMap(({ fraction, etaMs }) => [fraction, etaMs])
          .filter((number) => number !== undefined),
      ).toEqual([]);
      expect(seen.values.map(({ fraction }) => fraction)).toContain(0);
    });

    it('ends at exactly 1, whatever the sizes', () => {
      const list = listOf((size) => size, { size: (size) => size });
      list.add([0.1, 0.2, 0.7, 1e15, 1 / 3]);
      list.remove(3);
      expect([current(list, 'fraction'), current(list, 'etaMs')]).toEqual([1, 0]);
    });
  });

  describe('etaMs', () => {
    const tenMsEach = (options = { concurrency: 1 }) => listOf((item) => after(10, item), options);
    const eta = (list) => watch(list, ({ etaMs }) => etaMs);
    const ms = { u: undefined, 0: 0, 1: 10, 2: 20, 3: 30 };

    it(
      'is the work left at the speed so far',
      marbles(({ expectObservable }) => {
        const list = tenMsEach();
        list.add([...'abc']);
        expectObservable(eta(list)).toBe('u 9ms 2 9ms 1 9ms 0', ms);
      }),
    );

    it(
      'knows the speed from the first bytes of a row',
      marbles(({ cold, expectObservable }) => {
        const list = listOf(() => cold('10ms 1', events), { size: () => 400 });
        list.add(['a']);
        expectObservable(eta(list)).toBe('u 9ms 3', ms);
      }),
    );

    it(
      'leaves out the time in which the list was idle',
      marbles(({ flush }) => {
        const list = tenMsEach();
        list.add(['a']);
        at(1000, () => list.add([...'bcd']));
        at(1001, () => expect(current(list, 'etaMs')).toBeUndefined());
        at(1010, () => at(0, () => expect(current(list, 'etaMs')).toBe(20)));
        flush();
      }),
    );

    it(
      'leaves out a pause',
      marbles(({ expectObservable }) => {
        const list = tenMsEach();
        list.add([...'abc']);
        list.queue.pause();
        at(1000, () => list.queue.resume());
        expectObservable(eta(list)).toBe('u 9ms 2 999ms 1 9ms 0', ms);
      }),
    );

    it(
      'leaves out the time in which the breaker was open',
      marbles(({ expectObservable }) => {
        const queue = new TaskQueue({ concurrency: 1, breaker: { failures: 1, restMs: 1000 } });
        const list = listOf(
          (item) => (item === 'a' ? failAfter(10, reply(503)) : after(10, item)),
          { queue },
        );
        list.add([...'abc']);
        expectObservable(eta(list)).toBe('u 1019ms 1 9ms 0', ms);
      }),
    );

    it(
      'counts the waits of a rate limit',
      marbles(({ flush }) => {
        const list = tenMsEach({
          queue: new TaskQueue({ rateLimit: { limit: 1, intervalMs: 990 } }),
        });
        list.add([...'abcd']);
        at(1000, () => at(0, () => at(0, () => expect(current(list, 'etaMs')).toBe(1000))));
        flush();
      }),
    );

    it(
      'is not changed by removing finished rows',
      marbles(({ expectObservable }) => {
        const list = tenMsEach();
        list.outcomes$.subscribe(({ index }) => list.remove(index));
        list.add([...'abc']);
        expectObservable(eta(list)).toBe('u 9ms 2 9ms 1 9ms (0u)', ms);
      }),
    );
  });

  describe('state$', () => {
    const done = (list) => list.state$.pipe(map(({ counts }) => String(counts.fulfilled)));

    it(
      'gives the state at once, then at most one in 50 ms, and the last one always',
      marbles(({ expectObservable, flush }) => {
        const list = new TaskList((item) => after(15, item), { concurrency: 1 });
        at(1, () => list.add([...'abcdefg']));
        expectObservable(done(list)).toBe('00 49ms 3 49ms 6 49ms 7');
        flush();
        expect(now()).withContext('the time of the last timer').toBe(151);
      }),
    );

    it(
      'gives a change at once after a quiet time, and holds no timer after it',
      marbles(({ expectObservable, flush }) => {
        const list = new TaskList((item) => after(200, item));
        list.add(['a']);
        expectObservable(done(list)).toBe('0 199ms 1');
        flush();
        expect(now()).toBe(200);
      }),
    );

    it(
      'gives a late subscriber the state as it is, and drops its timer when it leaves',
      marbles(({ expectObservable, flush }) => {
        const list = new TaskList((item) => after(2, item), { concurrency: 1 });
        list.add([...'abc']);
        expectObservable(done(list), '---^---!').toBe('---12');
        flush();
        expect(now()).toBe(7);
      }),
    );

    it(
      'is not held up by a clock that is set back',
      marbles(({ expectObservable }) => {
        const scheduler = faultyClock();
        const list = new TaskList((ms) => after(ms), { scheduler });
        list.add([1, 100]);
        at(2, () => (scheduler.errorMs = -1e6));
        expectObservable(done(list)).toBe('01 98ms 2');
      }),
    );

    it(
      'does not wait again when its timer fires a little early by the clock',
      marbles(({ expectObservable }) => {
        const scheduler = faultyClock();
        const list = new TaskList((ms) => after(ms), { scheduler });
        list.add([1, 2]);
        at(3, () => (scheduler.errorMs = -1));
        expectObservable(done(list)).toBe('01 49ms 2');
      }),
    );

    it('never repeats a state to a subscriber behind one that makes a change', () => {
      const list = listOf(() => NEVER);
      list.state$.subscribe(() => list.cancelAll());
      const { values } = record(list.state$);
      list.add(['a']);
      expect(values.map(({ counts }) => counts.cancelled)).toEqual([0, 1]);
    });

    it('makes a new state for a change, and keeps the rows that did not change', () => {
      const works = [new Subject(), new Subject()];
      const list = listOf((work) => work);
      list.add(works);
      const seen = record(list.state$);
      works[1].next(events[2]);
      works[1].next(events[2]);
      const [before, later] = seen.values;
      expect(seen.values.length).toBe(2);
      expect(later.rows[0]).toBe(before.rows[0]);
      expect([before.rows[1].fraction, later.rows[1].fraction]).toEqual([0, 0.5]);
    });

    for (const given of ['itself', 'its queue']) {
      it(`keeps time by a scheduler that is given to ${given}`, () => {
        const scheduler = new VirtualTimeScheduler();
        const options =
          given === 'itself' ? { scheduler } : { queue: new TaskQueue({ scheduler }) };
        const list = new TaskList(() => NEVER, {
          ...options,
          timeoutMs: 10,
          retry: { retries: 1, delayMs: 100, jitter: false },
        });
        const seen = record(
          list.state$.pipe(map(({ rows }) => [scheduler.now(), rows[0]?.status, rows[0]?.retryAt])),
        );
        list.add(['a']);
        scheduler.flush();
        expect(seen.values.slice(1)).toEqual([
          [0, 'waiting', undefined],
          [50, 'retrying', 110],
          [110, 'running', undefined],
          [160, 'rejected', undefined],
        ]);
      });
    }

    it(
      'takes 20,000 synchronous rows in a few states',
      marbles(({ expectObservable }) => {
        const list = new TaskList((item) => item);
        at(1, () => list.add(new Array(20_000).keys()));
        expectObservable(done(list)).toBe('00 49ms a', { 0: '0', a: '20000' });
      }),
    );
  });
});
