import { AsyncLocalStorage } from 'node:async_hooks';
import { EMPTY, EmptyError, fromEvent, map, NEVER, of, takeUntil, timer } from 'rxjs';
import {
  adaptive,
  QueueFullError,
  SkippedError,
  TaskList,
  TaskQueue,
  UnacceptedError,
} from '../src';
import {
  after,
  at,
  failAfter,
  failing,
  letters,
  marbles,
  now,
  record,
  reply,
  spyOnStarts,
} from './helpers';
import { backoff, listOf, slow, stateOf, statuses, statusOf } from './task-list-helpers';

describe('TaskList', () => {
  describe("a row's status", () => {
    it(
      'goes from waiting to running to fulfilled',
      marbles(({ expectObservable }) => {
        const list = listOf((item) => after(6, item), { concurrency: 1 });
        at(1, () => list.add(['a', 'b']));
        expectObservable(statusOf(list, 0)).toBe('0(wr)--f');
        expectObservable(statusOf(list, 1)).toBe('0w-----r-----f');
        expectObservable(list.outcomes$.pipe(letters())).toBe('-------a-----b');
      }),
    );

    it(
      'is retrying between attempts, and rejected after the last',
      marbles(({ expectObservable }) => {
        const list = listOf(() => failAfter(2, 'no'), { retry: backoff(3, 2) });
        list.add(['a']);
        expectObservable(statusOf(list)).toBe('r-b--r-b-----r-x');
        expectObservable(list.outcomes$).toBe('15ms x', {
          x: { status: 'rejected', reason: 'no', item: 'a', index: 0, attempts: 3 },
        });
      }),
    );

    it(
      'comes with exactly the members that belong to it',
      marbles(({ flush }) => {
        const list = listOf(
          (item, { attempt }) => (attempt < 2 ? failAfter(2, 'no') : after(1, item + item)),
          { retry: backoff(3) },
        );
        const seen = record(list.state$);
        list.add(['a']);
        flush();
        const row = {
          id: 0,
          item: 'a',
          fraction: 0,
          value: undefined,
          reason: undefined,
          retryAt: undefined,
        };
        expect(seen.values.flatMap(({ rows }) => rows)).toEqual([
          { ...row, status: 'waiting', attempts: 0 },
          { ...row, status: 'running', attempts: 1 },
          { ...row, status: 'retrying', attempts: 1, retryAt: 5 },
          { ...row, status: 'running', attempts: 2 },
          { ...row, status: 'fulfilled', attempts: 2, fraction: 1, value: 'aa' },
        ]);
      }),
    );

    it(
      "has the server's wait in retryAt",
      marbles(({ flush }) => {
        const list = listOf(failing(reply(429, '7')), { retry: 1 });
        at(5, () => list.add(['a']));
        at(6, () => expect(stateOf(list).rows[0].retryAt).toBe(7005));
        flush();
        expect(statuses(list)).toBe('f');
      }),
    );

    it(
      'stays retrying while the retry waits for a slot, which it gave up',
      marbles(({ expectObservable }) => {
        const task = (item, { attempt }) =>
          item === 'a' && attempt === 1 ? failAfter(1, 'no') : after(6, item);
        const list = listOf(task, { concurrency: 1, retry: backoff(2) });
        list.add(['a', 'b']);
        expectObservable(statusOf(list, 0)).toBe('rb-----r-----f');
        expectObservable(statusOf(list, 1)).toBe('wr-----f');
      }),
    );

    it(
      'is rejected by a timeout',
      marbles(({ expectObservable }) => {
        const list = listOf(() => NEVER, { timeoutMs: 3 });
        list.add(['a']);
        expectObservable(statusOf(list)).toBe('r--x');
      }),
    );

    it(
      'is running until accept has judged the last value, with its item',
      marbles(({ cold, expectObservable, flush }) => {
        const accept = jasmine.createSpy().and.callFake((_value, item) => after(2, item === 'a'));
        const list = listOf(() => cold('-p-v|'), { accept });
        list.add(['a', 'b']);
        expectObservable(statusOf(list, 0)).toBe('r-----f');
        expectObservable(statusOf(list, 1)).toBe('r-----x');
        flush();
        expect(accept.calls.allArgs()).toEqual([
          ['v', 'a'],
          ['v', 'b'],
        ]);
        expect(stateOf(list).rows[1].reason).toEqual(new UnacceptedError('v'));
      }),
    );

    it(
      'is rejected, with no retry, when the task completes without a value',
      marbles(({ flush }) => {
        const accept = jasmine.createSpy();
        const list = listOf((work) => work, { retry: 3, accept });
        list.add([EMPTY, NEVER.pipe(takeUntil(timer(2)))]);
        flush();
        const empty = jasmine.objectContaining({
          status: 'rejected',
          attempts: 1,
          reason: jasmine.any(EmptyError),
        });
        expect(stateOf(list).rows).toEqual([empty, empty]);
        expect(accept).not.toHaveBeenCalled();
      }),
    );

    it(
      "never takes a failed attempt's value for that of an empty one",
      marbles(({ cold, expectObservable }) => {
        const list = listOf((_item, { attempt }) => cold(attempt === 1 ? '-v#' : '-|'), {
          retry: backoff(1),
        });
        list.add(['a']);
        expectObservable(statusOf(list)).toBe('r-brx');
      }),
    );

    it(
      'is fulfilled with the last value when takeUntil ends the task, unless accept objects',
      marbles(({ cold, flush }) => {
        const task = () => cold('-p----v|').pipe(takeUntil(timer(3)));
        const lists = [listOf(task), listOf(task, { accept: (value) => value === 'v' })];
        for (const list of lists) list.add(['a']);
        flush();
        expect(stateOf(lists[0]).rows[0].value).toBe('p');
        expect(lists.map(statuses)).toEqual(['f', 'x']);
      }),
    );

    it('follows a value, a promise and a throw alike, with no subscriber', async () => {
      const list = new TaskList((work) => work());
      list.add([
        () => undefined,
        async () => 1,
        async () => of(2),
        () => Promise.reject('no'),
        () => {
          throw 'never';
        },
      ]);
      await list.queue.whenIdle();
      expect(statuses(list)).toBe('fffxx');
      expect(stateOf(list).rows.map((row) => row.value ?? row.reason)).toEqual([
        undefined,
        1,
        2,
        'no',
        'never',
      ]);
    });
  });

  it('gives the task a context that can be spread', () => {
    const list = listOf((_item, context) => ({ ...context }));
    list.add(['a']);
    expect(stateOf(list).rows[0].value).toEqual({
      attempt: 1,
      signal: jasmine.any(AbortSignal),
      report: jasmine.any(Function),
    });
  });

  describe('add', () => {
    it(
      'takes any iterable at any time, four rows at once, and never repeats an id',
      marbles(({ flush }) => {
        const task = spyOnStarts(slow);
        const list = listOf(task);
        expect(list.add(new Set('abc'))).toEqual([0, 1, 2]);
        expect(list.add([])).toEqual([]);
        at(5, () => expect(list.add(['d', 'e'].values())).toEqual([3, 4]));
        at(30, () => list.remove(4));
        at(31, () => expect(list.add(['a'])).toEqual([5]));
        flush();
        expect(task.times).toEqual([0, 0, 0, 5, 10, 31]);
      }),
    );

    it(
      'runs rows with the same key one at a time',
      marbles(({ flush }) => {
        const task = spyOnStarts(slow);
        listOf(task, { key: (item) => item[0] }).add(['a1', 'a2', 'b1']);
        flush();
        expect([task.items, task.times]).toEqual([
          ['a1', 'b1', 'a2'],
          [0, 0, 10],
        ]);
      }),
    );

    it('refuses a string and what is no iterable', () => {
      const list = listOf(slow);
      const message = 'TaskList.add: items must be an iterable of items, such as [item]; got ';
      expect(() => list.add('a.png')).toThrowError(TypeError, `${message}"a.png"`);
      expect(() => list.add(new Blob())).toThrowError(TypeError, `${message}an object`);
      expect(() => list.add(null)).toThrowError(TypeError, `${message}null`);
    });

    it('adds nothing from an iterable that throws', () => {
      const list = listOf((item) => item);
      function* broken() {
        yield 'a';
        throw new Error('unreadable');
      }
      expect(() => list.add(broken())).toThrowError('unreadable');
      expect(list.add(['b'])).toEqual([0]);
      expect(statuses(list)).toBe('f');
    });

    for (const option of ['size', 'key']) {
      it(`rejects only the row on which ${option} throws, and asks again on a retry`, () => {
        let broken = 'b';
        const measure = (item) => {
          if (item === broken) throw 'no';
          return 1;
        };
        const list = listOf((item) => item, { [option]: measure });
        const outcomes = record(list.outcomes$);
        list.add(['a', 'b', 'c']);
        expect(statuses(list)).toBe('fxf');
        expect(outcomes.values).toContain({
          status: 'rejected',
          reason: 'no',
          item: 'b',
          index: 1,
          attempts: 0,
        });
        broken = '';
        list.retry(1);
        expect(statuses(list)).toBe('fff');
      });

      it(`rejects a row whose ${option} is a promise`, () => {
        const list = listOf((item) => item, { [option]: async () => 1 });
        list.add(['a']);
        expect(String(stateOf(list).rows[0].reason)).toMatch(`TypeError: TaskList: .*${option}`);
      });
    }

    it('rejects a row whose size cannot be added up', () => {
      const list = listOf((item) => item, { size: (item) => item });
      list.add([NaN, -1, Infinity, 1e308, '3', undefined, 3]);
      expect(statuses(list)).toBe('xxxxxxf');
      expect(stateOf(list).fraction).toBe(1);
      expect(stateOf(list).rows[0].reason).toEqual(
        new RangeError('TaskList: the result of size must be a number from 0 to 2^53; got NaN'),
      );
    });
  });

  describe('cancel', () => {
    it(
      'keeps a waiting row from ever starting',
      marbles(({ expectObservable, flush }) => {
        const task = spyOnStarts(slow);
        const list = listOf(task, { concurrency: 1 });
        list.add(['a', 'b', 'c']);
        at(3, () => list.cancel(1));
        expectObservable(statusOf(list, 1)).toBe('w--c');
        expectObservable(list.outcomes$.pipe(letters())).toBe('10ms a 9ms c');
        flush();
        expect(task.items).toEqual(['a', 'c']);
      }),
    );

    it(
      'aborts a running row, and has refilled its slot when it returns',
      marbles(({ cold, expectSubscriptions, flush }) => {
        const work = cold('-----v|');
        const signals = [];
        const list = listOf((_item, { signal }) => (signals.push(signal), work), {
          concurrency: 1,
          retry: 3,
        });
        list.add(['a', 'b']);
        at(2, () => {
          list.cancel(0);
          expect(statuses(list)).toBe('cr');
        });
        expectSubscriptions(work.subscriptions).toBe(['^-!', '--^-----!']);
        flush();
        expect(signals.map(({ reason }) => reason?.name)).toEqual(['AbortError', undefined]);
      }),
    );

    it(
      'calls off the retry of a retrying row, and its timer',
      marbles(({ expectObservable, flush }) => {
        const list = listOf(() => failAfter(1, 'no'), { retry: backoff(1000) });
        list.add(['a']);
        at(4, () => list.cancel(0));
        expectObservable(statusOf(list)).toBe('rb--c');
        flush();
        expect([now(), stateOf(list).rows[0].retryAt]).toEqual([4, undefined]);
      }),
    );

    it(
      'holds while accept is judging',
      marbles(({ expectObservable }) => {
        const list = listOf((item) => item, { accept: () => after(5, true) });
        list.add(['a']);
        at(2, () => list.cancel(0));
        expectObservable(statusOf(list)).toBe('r-c');
      }),
    );

    it(
      'holds when the task answers the abort by completing',
      marbles(({ cold, expectObservable }) => {
        const list = listOf((_item, { signal }) =>
          cold('-p').pipe(takeUntil(fromEvent(signal, 'abort'))),
        );
        list.add(['a']);
        at(3, () => list.cancel(0));
        expectObservable(statusOf(list)).toBe('r--c');
        expectObservable(list.outcomes$).toBe('');
      }),
    );

    it('holds when a promise ignores the abort, even once the row runs again', async () => {
      const answers = [];
      const list = listOf(() => new Promise((resolve) => answers.push(resolve)));
      list.add(['a']);
      list.cancel(0);
      list.retry(0);
      answers[0]('stale');
      answers[1]('fresh');
      await list.queue.whenIdle();
      expect(stateOf(list).rows[0].value).toBe('fresh');
    });

    it(
      'of all rows starts none of them, and leaves the list usable',
      marbles(({ flush }) => {
        const task = spyOnStarts((item) =>
          item === 'done' ? item : item === 'bad' ? failAfter(1, 'no') : slow(item),
        );
        const list = listOf(task, { concurrency: 2, retry: backoff(50), key: (item) => item });
        list.add(['done', 'bad', 'a', 'a', 'b', 'c']);
        const seen = record(list.state$);
        at(3, () => {
          expect(statuses(list)).toBe('fbrwrw');
          seen.values.length = 0;
          list.cancelAll();
          expect(seen.values.length).toBe(1);
        });
        at(4, () => list.add(['d']));
        flush();
        expect(task.items).toEqual(['done', 'bad', 'a', 'b', 'd']);
        expect(statuses(list)).toBe('fcccccf');
      }),
    );
  });

  describe('retry', () => {
    it(
      'starts a rejected row from attempt 1, with all its retries',
      marbles(({ expectObservable }) => {
        const list = listOf((_item, { attempt }) => failAfter(4, attempt), { retry: backoff(1) });
        list.add(['a']);
        at(11, () => list.retry(0));
        expectObservable(statusOf(list)).toBe('r---br---x-(wr)br---x');
        expectObservable(
          list.outcomes$.pipe(map(({ attempts, reason }) => `${attempts}${reason}`)),
        ).toBe('9ms x 10ms x', { x: '22' });
      }),
    );

    it(
      'sends a cancelled row to the back of the line, in its place in the list',
      marbles(({ flush }) => {
        const task = spyOnStarts(slow);
        const list = listOf(task, { concurrency: 1 });
        list.add(['a', 'b', 'c']);
        at(1, () => list.cancel(0));
        at(2, () => list.retry(0));
        flush();
        expect(task.items).toEqual(['a', 'b', 'c', 'a']);
        expect(stateOf(list).rows.map(({ value }) => value)).toEqual(['a', 'b', 'c']);
      }),
    );

    it(
      'of all rows takes only the rejected ones',
      marbles(({ flush }) => {
        const list = listOf((item) => (item === 'bad' ? failAfter(1, 'no') : after(1, item)));
        list.add(['bad', 'a', 'b', 'bad']);
        list.cancel(1);
        flush();
        list.retryAll();
        expect(statuses(list)).toBe('rcfr');
      }),
    );

    it(
      'tells onRetry the item',
      marbles(({ flush }) => {
        const onRetry = jasmine.createSpy();
        listOf(failing('no'), { retry: { ...backoff(3), onRetry } }).add(['a']);
        flush();
        expect(onRetry).toHaveBeenCalledOnceWith({
          reason: 'no',
          attempt: 1,
          waitMs: 3,
          item: 'a',
        });
      }),
    );
  });

  describe('with a row in each status', () => {
    function sixRows() {
      const works = {
        f: () => 'value',
        x: () => EMPTY,
        b: () => failAfter(1, 'no'),
        r: () => NEVER,
      };
      const task = spyOnStarts((letter) => works[letter]?.());
      const list = listOf(task, { concurrency: 1, retry: backoff(50) });
      list.add([...'fxbrwc']);
      list.cancel(5);
      return { list, task };
    }

    it(
      'counts them',
      marbles(() => {
        const { list } = sixRows();
        at(2, () =>
          expect(stateOf(list).counts).toEqual({
            waiting: 1,
            running: 1,
            retrying: 1,
            fulfilled: 1,
            rejected: 1,
            cancelled: 1,
          }),
        );
      }),
    );

    it(
      'does nothing on a call that does not apply, or an unknown id',
      marbles(() => {
        const { list } = sixRows();
        at(2, () => {
          const seen = record(list.state$);
          for (const id of [0, 1, 5]) list.cancel(id);
          for (const id of [0, 2, 3, 4]) list.retry(id);
          for (const id of [6, -1, NaN, '3', undefined])
            for (const call of ['cancel', 'retry', 'remove']) list[call](id);
          expect([statuses(list), seen.values.length]).toEqual(['fxbrwc', 1]);
        });
      }),
    );

    it(
      'removes each, in one change and with no outcome',
      marbles(({ flush }) => {
        const { list, task } = sixRows();
        const outcomes = record(list.outcomes$);
        at(2, () => {
          const seen = record(list.state$);
          for (const id of [5, 4, 3, 2, 1, 0]) list.remove(id);
          expect(seen.values.map(({ rows }) => rows.length)).toEqual([6, 5, 4, 3, 2, 1, 0]);
        });
        flush();
        expect([task.items.join(''), outcomes.values, now()]).toEqual(['fxbr', [], 2]);
        expect(stateOf(list.queue)).toEqual(jasmine.objectContaining({ waiting: 0, running: 0 }));
      }),
    );
  });

  describe('called from inside', () => {
    it('a subscriber that cancels a row on seeing it, never calls its task', () => {
      for (const status of ['waiting', 'running']) {
        const task = spyOnStarts();
        const list = listOf(task, { concurrency: 1 });
        list.state$.subscribe(({ rows }) => rows[0]?.status === status && list.cancel(0));
        list.add(['a', 'b']);
        expect([task.items, statuses(list)]).toEqual([['b'], 'cf']);
      }
    });

    it(
      'a subscriber that cancels a row on seeing it retry, leaves no timer',
      marbles(({ flush }) => {
        const list = listOf(() => failAfter(1, 'no'), { retry: backoff(50) });
        list.state$.subscribe(({ counts }) => counts.retrying && list.cancelAll());
        list.add(['a']);
        flush();
        expect([statuses(list), now()]).toEqual(['c', 1]);
      }),
    );

    it('a subscriber is never entered twice at once, and none sees an older state after a newer', () => {
      const list = listOf(() => NEVER, { concurrency: 1 });
      let depth = 0;
      const before = record(list.state$);
      list.state$.subscribe(({ rows }) => {
        expect(++depth).toBe(1);
        if (rows.length < 4) list.add(['a']);
        depth--;
      });
      const lengths = before.values.map(({ rows }) => rows.length);
      expect(lengths).toEqual(lengths.toSorted());
      expect(statuses(list)).toBe('rwww');
    });

    it('a subscriber or a task that adds rows, puts them behind those being added', () => {
      const task = spyOnStarts((item) => (item === 'a' ? list.add(['d']) : item));
      const list = listOf(task);
      list.state$.subscribe(({ rows }) => rows.length === 2 && list.add(['c']));
      list.add(['a', 'b']);
      expect(task.items).toEqual(['a', 'b', 'c', 'd']);
    });

    it('a subscriber in another asynchronous context, leaves each row in that of its own add', () => {
      const user = new AsyncLocalStorage();
      const list = listOf(() => user.getStore());
      list.state$.subscribe(
        ({ rows }) => rows.length === 1 && user.run('Bo', () => list.add(['b'])),
      );
      user.run('Ada', () => list.add(['a']));
      expect(stateOf(list).rows.map(({ value }) => value)).toEqual(['Ada', 'Bo']);
    });

    it(
      'a slow task that adds a row, is not taken for a deadlock',
      marbles(({ flush }) => {
        const task = (item) => {
          if (item === 'parent') list.add(['child']);
          return new Promise(() => undefined);
        };
        const list = listOf(task, { concurrency: 1 });
        list.add(['parent']);
        flush();
        expect([statuses(list), now()]).toEqual(['rw', 0]);
      }),
    );

    it(
      'a subscriber that removes each finished row, still gets every outcome',
      marbles(({ expectObservable, flush }) => {
        const list = listOf((item) => after(2, item), { concurrency: 1 });
        list.state$.subscribe(
          ({ rows }) => rows[0]?.status === 'fulfilled' && list.remove(rows[0].id),
        );
        list.add(['a', 'b']);
        expectObservable(list.outcomes$.pipe(letters())).toBe('--a-b');
        flush();
        expect(statuses(list)).toBe('');
      }),
    );

    it('a subscriber to outcomes that retries 10,000 times, keeps the stack flat and the order whole', () => {
      let calls = 0;
      const list = listOf(() => {
        throw ++calls;
      });
      list.outcomes$.subscribe(({ index }) => calls < 10_000 && list.retry(index));
      const later = record(list.outcomes$);
      list.add(['a']);
      expect(later.values.map(({ reason }) => reason)).toEqual(
        Array.from({ length: 10_000 }, (_, index) => index + 1),
      );
    });

    it(
      'a subscriber to outcomes that cancels all on a failure, lets no other row start',
      marbles(({ flush }) => {
        const task = spyOnStarts(() => failAfter(1, 'no'));
        const list = listOf(task, { concurrency: 1 });
        list.outcomes$.subscribe(() => list.cancelAll());
        list.add(['a', 'b', 'c']);
        flush();
        expect([task.items, statuses(list)]).toEqual([['a'], 'xcc']);
      }),
    );

    it('a task that cancels its own row, is not fulfilled', () => {
      const list = listOf((item) => (list.cancel(0), item));
      list.add(['a', 'b']);
      expect(statuses(list)).toBe('cf');
    });

    it(
      'a teardown that retries a row during cancelAll, has that row run once',
      marbles(({ flush }) => {
        const task = spyOnStarts((item, { signal }) => {
          signal.addEventListener('abort', () => list.retry(2));
          return slow(item);
        });
        const list = listOf(task, { concurrency: 1 });
        list.add(['a', 'b', 'c']);
        list.cancelAll();
        flush();
        expect([task.items, statuses(list)]).toEqual([['a', 'c'], 'ccf']);
      }),
    );
  });

  describe('and its queue', () => {
    it(
      'pauses, resumes and resizes',
      marbles(({ flush }) => {
        const task = spyOnStarts(slow);
        const list = listOf(task, { concurrency: 1 });
        list.add([...'abcd']);
        list.queue.pause();
        at(15, () => list.queue.resume());
        at(17, () => list.queue.resize(3));
        flush();
        expect(task.times).toEqual([0, 15, 17, 17]);
      }),
    );

    it(
      'shares the limit, and cancels only its own rows',
      marbles(({ expectObservable }) => {
        const queue = new TaskQueue({ concurrency: 1 });
        const [mine, theirs] = [
          listOf(slow, { queue }),
          listOf((item) => after(2, item), { queue }),
        ];
        mine.add(['a', 'b']);
        theirs.add(['c']);
        at(3, () => mine.cancelAll());
        expect(mine.queue).toBe(queue);
        expectObservable(statusOf(mine, 1)).toBe('w--c');
        expectObservable(statusOf(theirs)).toBe('w--r-f');
        expectObservable(queue.run(() => after(1, 'd'))).toBe('------(d|)');
      }),
    );

    it(
      'spends none of a rate limit on the rows that it cancels',
      marbles(({ expectObservable }) => {
        const queue = new TaskQueue({ concurrency: 1, rateLimit: { limit: 2, intervalMs: 1000 } });
        const list = listOf(slow, { queue });
        list.add([...'abcd']);
        list.cancelAll();
        expectObservable(queue.run(() => 'e')).toBe('(e|)');
      }),
    );

    it(
      "takes the queue's retry and timeout, unless it has its own",
      marbles(({ expectObservable }) => {
        const queue = new TaskQueue({ retry: backoff(2), timeoutMs: 3 });
        const lists = [
          listOf(() => NEVER, { queue }),
          listOf(() => NEVER, { queue, retry: 0, timeoutMs: 1 }),
        ];
        for (const list of lists) list.add(['a']);
        expectObservable(statusOf(lists[0])).toBe('r--b-r--x');
        expectObservable(statusOf(lists[1])).toBe('rx');
      }),
    );

    it(
      'rejects the rows that the queue has no room for, or clears',
      marbles(() => {
        const list = listOf(slow, { queue: new TaskQueue({ concurrency: 1, maxQueued: 1 }) });
        list.add([...'abc']);
        list.queue.clear();
        expect(stateOf(list).rows.map(({ reason }) => reason)).toEqual([
          undefined,
          jasmine.any(SkippedError),
          jasmine.any(QueueFullError),
        ]);
      }),
    );

    it(
      'listens to the queue only while it is busy, so an idle list can be collected',
      marbles(({ cold, expectSubscriptions }) => {
        const blocked$ = cold('u', { u: undefined });
        const list = listOf((item) => after(3, item), {
          queue: Object.assign(new TaskQueue(), { blocked$ }),
        });
        at(2, () => list.add(['a']));
        expectSubscriptions(blocked$.subscriptions).toBe('--^--!');
      }),
    );

    it(
      'does not close the breaker for a probe that is cancelled as it reports progress',
      marbles(({ cold, flush }) => {
        const queue = new TaskQueue({ concurrency: 1, breaker: { failures: 1, restMs: 10 } });
        const works = {
          a: failAfter(1, reply(503)),
          b: cold('-p', { p: { loaded: 1, total: 2 } }),
        };
        const list = listOf((item) => works[item] ?? NEVER, { queue });
        const blocked = record(queue.blocked$);
        list.state$.subscribe(({ rows }) => rows[1]?.fraction && list.cancel(1));
        list.add([...'abcd']);
        at(15, () =>
          expect([statuses(list)[1], blocked.values.at(-1)?.by]).toEqual(['c', 'breaker']),
        );
        flush();
      }),
    );

    it(
      'outlasts an outage behind a breaker',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: 1, breaker: { failures: 1, restMs: 100 } });
        const task = spyOnStarts((item) => (now() < 500 ? failAfter(1, reply(503)) : item));
        const list = listOf(task, { queue, retry: backoff(1) });
        list.add([...'abcdef']);
        flush();
        expect(statuses(list)).toBe('ffffff');
        expect(task.times.filter((time) => time < 500).length).toBe(3);
      }),
    );
  });

  describe('refuses', () => {
    const cases = [
      [{ concurrency: 0 }, 'options.concurrency must be a whole number from 1'],
      [
        { concurrency: 2, queue: new TaskQueue() },
        'options.concurrency must be left out when there is a queue; got 2',
      ],
      [{ queue: {} }, 'options.queue must be a TaskQueue'],
      [{ retry: -1 }, 'options.retry must be'],
      [{ timeoutMs: 0 }, 'options.timeoutMs must be'],
      [{ accept: true }, 'options.accept must be a function'],
      [{ key: 'id' }, 'options.key must be a function'],
      [{ size: 3 }, 'options.size must be a function'],
      [{ throttleMs: -1 }, 'options.throttleMs must be'],
      [{ scheduler: {} }, 'options.scheduler must be'],
      [{ retries: 3 }, 'options keys must be among'],
      [null, 'options must be an object'],
    ];
    for (const [options, message] of cases) {
      it(`with "${message}"`, () => {
        expect(() => new TaskList(slow, options)).toThrowError(new RegExp(`^TaskList: ${message}`));
      });
    }

    it('a task that is no function, but not an adaptive concurrency', () => {
      expect(() => new TaskList(of(1))).toThrowError(/^TaskList: task must be a function/);
      expect(
        stateOf(new TaskList(slow, { concurrency: adaptive({ min: 2, max: 2 }) }).queue)
          .concurrency,
      ).toBe(2);
    });
  });
});
