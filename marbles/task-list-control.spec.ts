import { AsyncLocalStorage } from 'node:async_hooks';
import { BehaviorSubject, NEVER, Subject, throwError, VirtualTimeScheduler } from 'rxjs';
import { TaskList, TaskQueue } from '../src';
import { after, at, failAfter, marbles, now, record, reply, spyOnStarts } from './helpers';
import { backoff, listOf, slow, stateOf, statuses } from './task-list-helpers';

const isPending = async (promise) => (await Promise.race([promise, 'pending'])) === 'pending';

describe('TaskList.stop', () => {
  it(
    'lets running attempts finish unretried, and cancels the rest in one change',
    marbles(({ flush }) => {
      const works = { f: 'done', b: failAfter(1, 'no'), x: failAfter(10, 'late') };
      const signals = [];
      const task = spyOnStarts(
        (item, { signal }) => (signals.push(signal), works[item] ?? slow(item)),
      );
      const list = listOf(task, { concurrency: 2, retry: backoff(50, 3) });
      const outcomes = record(list.outcomes$);
      list.add([...'fbxrww']);
      at(3, () => {
        const seen = record(list.state$);
        list.stop();
        expect([statuses(list), seen.values.length]).toEqual(['fcrrcc', 2]);
      });
      flush();
      expect([statuses(list), task.items.join(''), now()]).toEqual(['fcxfcc', 'fbxr', 11]);
      expect(outcomes.values.map(({ value, reason }) => value ?? reason)).toEqual([
        'done',
        'late',
        'r',
      ]);
      expect(signals.some(({ aborted }) => aborted)).toBeFalse();
    }),
  );

  it(
    'leaves the list usable, with full retries, even before the running rows end',
    marbles(({ flush }) => {
      const list = listOf(() => failAfter(10, 'no'), { concurrency: 1, retry: backoff(1, 2) });
      list.add([...'ab']);
      list.stop();
      list.add(['c']);
      list.retry(1);
      flush();
      expect(stateOf(list).rows.map(({ attempts }) => attempts)).toEqual([1, 3, 3]);
    }),
  );

  it(
    "overrides the queue's retry and breaker for its own rows alone",
    marbles(({ flush }) => {
      const breaker = { failures: 1, restMs: 5 };
      const queue = new TaskQueue({ concurrency: 1, retry: backoff(1), breaker });
      const task = (item) => (now() < 30 ? failAfter(10, reply(503)) : item);
      const [mine, theirs] = [listOf(task, { queue }), listOf(task, { queue })];
      mine.add([...'abc']);
      theirs.add([...'de']);
      at(20, () => mine.stop());
      flush();
      expect(stateOf(mine).counts).toEqual(jasmine.objectContaining({ rejected: 1, cancelled: 2 }));
      expect(statuses(theirs)).toBe('ff');
    }),
  );

  it(
    'waits for accept, and for a timeout',
    marbles(({ flush }) => {
      const accept = (value) => after(5, value === 'good');
      const list = listOf((item) => item, { accept, timeoutMs: 8, retry: 3 });
      list.add(['good', 'bad', NEVER]);
      at(2, () => list.stop());
      flush();
      expect([statuses(list), now()]).toEqual(['fxx', 8]);
    }),
  );

  for (const hook of ['when', 'onRetry']) {
    it(
      `rejects a row whose failure is still with retry.${hook}`,
      marbles(({ flush }) => {
        const task = spyOnStarts(() => failAfter(1, 'no'));
        const retry = { ...backoff(1), [hook]: () => after(50, true) };
        const list = listOf(task, { concurrency: 2, retry, key: () => 'same' });
        list.add([...'ab']);
        at(5, () => list.stop());
        flush();
        expect([statuses(list), stateOf(list).rows[0].reason]).toEqual(['xc', 'no']);
        expect([task.items, now()]).toEqual([['a'], 5]);
      }),
    );
  }

  it('from a task lets that task finish, and cancels the rest of the same add', () => {
    const task = spyOnStarts((item) =>
      item === 'b' ? (list.stop(), throwError(() => 'no')) : item,
    );
    const list = listOf(task, { retry: backoff(0) });
    list.add([...'abcd']);
    expect([statuses(list), task.items]).toEqual(['fxcc', ['a', 'b']]);
  });

  it(
    'from a subscriber, on the first failure, starts no other row',
    marbles(({ flush }) => {
      const task = spyOnStarts((item) => (item === 'a' ? failAfter(1, 'no') : slow(item)));
      const list = listOf(task, { concurrency: 2 });
      list.outcomes$.subscribe(({ status }) => status === 'rejected' && list.stop());
      list.add([...'abcd']);
      flush();
      expect([statuses(list), task.items]).toEqual(['xfcc', ['a', 'b']]);
    }),
  );

  it(
    'from a subscriber that sees a row start, lets that row have its one attempt',
    marbles(({ flush }) => {
      const list = listOf(() => failAfter(1, 'no'), { retry: 3 });
      list.state$.subscribe(({ counts }) => counts.running && list.stop());
      list.add([...'ab']);
      flush();
      expect([statuses(list), stateOf(list).rows[0].attempts]).toEqual(['xc', 1]);
    }),
  );
});

describe('TaskList.whenIdle', () => {
  it('resolves at once for an empty list', async () => {
    expect((await new TaskList(String).whenIdle()).rows).toEqual([]);
  });

  it('waits through retries, and not for other users of the queue', async () => {
    const scheduler = new VirtualTimeScheduler();
    const queue = new TaskQueue({ scheduler });
    queue.run(() => NEVER).subscribe();
    const task = (item, { attempt }) => (attempt === 1 ? throwError(() => 'no') : item);
    const list = new TaskList(task, { queue, retry: backoff(100) });
    list.add(['a']);
    const waits = [list.whenIdle(), list.whenIdle()];
    expect(await isPending(waits[0])).toBeTrue();
    scheduler.flush();
    for (const state of await Promise.all(waits)) expect(state.rows[0].value).toBe('a');
  });

  for (const when of ['before', 'after']) {
    it(`called ${when} the end, has state$ emit the last state with no timer left`, async () => {
      const [scheduler, work] = [new VirtualTimeScheduler(), new Subject()];
      const list = new TaskList(() => work, { scheduler, throttleMs: 1000 });
      const screens = [record(list.state$), record(list.state$)];
      const outcomes = record(list.outcomes$);
      list.add(['a']);
      const early = when === 'before' && list.whenIdle();
      work.next('done');
      work.complete();
      const state = await (early || list.whenIdle());
      expect([state.counts.fulfilled, outcomes.values.length]).toEqual([1, 1]);
      for (const { values } of screens) expect(values.slice(2)).toEqual([state]);
      expect(scheduler.actions).toEqual([]);
    });
  }

  it('leaves the throttle as it was when there is nothing new to show', async () => {
    const list = new TaskList(() => NEVER, { scheduler: new VirtualTimeScheduler() });
    const seen = record(list.state$);
    list.add(['a']);
    list.cancelAll();
    await list.whenIdle();
    await list.whenIdle();
    list.retry(0);
    expect(seen.values.length).toBe(3);
  });

  for (const [method, argument] of [['cancel', 0], ['remove', 0], ['cancelAll'], ['stop']]) {
    it(`resolves when ${method} ends the last row`, async () => {
      const list = new TaskList(String, { queue: new TaskQueue({ paused: true }) });
      list.add(['a']);
      const idle = list.whenIdle();
      list[method](argument);
      expect(await isPending(idle)).toBeFalse();
    });
  }

  for (const source of ['outcomes$', 'state$']) {
    it(`goes on waiting if a subscriber of ${source} retries the last row`, async () => {
      const works = [new Subject(), new Subject()];
      let calls = 0;
      const list = new TaskList(() => works[calls++], { scheduler: new VirtualTimeScheduler() });
      list[source].subscribe(() => list.retryAll());
      list.add(['a']);
      const idle = list.whenIdle();
      works[0].error('no');
      expect(await isPending(idle)).toBeTrue();
      works[1].next('yes');
      works[1].complete();
      expect((await idle).rows[0].value).toBe('yes');
    });
  }

  it("from a subscriber's first emission, still shows it the last state", async () => {
    const scheduler = new VirtualTimeScheduler();
    const list = new TaskList(() => NEVER, { scheduler });
    list.add(['a']);
    let idle, shown;
    list.state$.subscribe((state) => {
      shown = state;
      list.cancelAll();
      idle ??= list.whenIdle();
    });
    expect(await idle).toBe(shown);
    expect(shown.counts.cancelled).toBe(1);
  });

  it('from a task, resolves after the rest of the same add', async () => {
    let idle;
    const list = new TaskList((item) => ((idle ??= list.whenIdle()), item));
    list.add([...'abc']);
    expect((await idle).counts.fulfilled).toBe(3);
  });
});

for (const method of ['cancel', 'remove']) {
  describe(`TaskList.${method} of many ids`, () => {
    it(
      'starts none of them, spends no rate on them, and is one change',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: 2, rateLimit: { limit: 4, intervalMs: 100 } });
        const task = spyOnStarts(slow);
        const list = listOf(task, { queue });
        const ids = list.add([...'abcdef']);
        const other = record(queue.run(() => slow('other')));
        const seen = record(list.state$);
        list[method](new Set(ids.slice(0, 5)));
        const left = seen.values.map(({ counts }) => counts.waiting + counts.running);
        expect(left).toEqual([6, 1]);
        flush();
        expect([task.items, other.endedAt]).toEqual([['a', 'b', 'f'], 10]);
        expect(statuses(list)).toBe(method === 'cancel' ? 'cccccf' : 'f');
      }),
    );

    it('passes over repeated and unknown ids, and works from a task', () => {
      const task = spyOnStarts((item) => (list[method]([2, 2, 9, 0, 1].values()), item));
      const list = listOf(task);
      list.add([...'abcd']);
      expect([task.items, stateOf(list).counts.fulfilled]).toEqual([['a', 'd'], 1]);
    });

    it('changes nothing for no ids, for what is no id, or if the iterable throws', () => {
      const list = listOf(() => NEVER);
      list.add(['a']);
      const seen = record(list.state$);
      const [row] = seen.values[0].rows;
      function* broken() {
        yield 0;
        throw new Error('unreadable');
      }
      for (const ids of [[], null, '0']) list[method](ids);
      expect(() => list[method](broken())).toThrowError('unreadable');
      expect(() => list[method](row)).toThrowError(
        TypeError,
        `TaskList.${method}: ids must be a row's id or an iterable of ids; got an object`,
      );
      expect(() => list[method]([0, '0'])).toThrowError(
        TypeError,
        `TaskList.${method}: ids[1] must be a row's id, which is a number; got "0"`,
      );
      expect(seen.values.length).toBe(1);
    });
  });
}

describe("a TaskList's priority", () => {
  const byDigit = (item) => Number(item[1]);

  for (const [kind, priority] of Object.entries({
    number: byDigit,
    Observable: (item) => new BehaviorSubject(byDigit(item)),
  })) {
    it(
      `as a ${kind} starts the highest rows of one add first, though slots are free`,
      marbles(({ flush }) => {
        const task = spyOnStarts(slow);
        const list = listOf(task, { concurrency: 2, priority });
        expect(list.add(['a0', 'b1', 'c0', 'd2', 'e1'])).toEqual([0, 1, 2, 3, 4]);
        expect(statuses(list)).toBe('wrwrw');
        flush();
        expect(task.items).toEqual(['d2', 'b1', 'e1', 'a0', 'c0']);
      }),
    );
  }

  it(
    'moves a row that waits, and is dropped when the row ends',
    marbles(({ flush }) => {
      const raise = new Subject();
      const task = spyOnStarts(slow);
      const list = listOf(task, { concurrency: 1, priority: (item) => (item === 'd' ? raise : 0) });
      list.add([...'abcd']);
      at(15, () => raise.next(1));
      flush();
      expect([task.items.join(''), raise.observed]).toEqual(['abdc', false]);
    }),
  );

  it(
    "counts against a shared queue's other tasks, and keeps the order of a key",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, paused: true });
      const task = spyOnStarts(slow);
      queue.run(() => task('other'), { priority: 1 }).subscribe();
      listOf(task, { queue, priority: byDigit, key: (item) => item[0] }).add(['a0', 'a3', 'b2']);
      queue.resume();
      flush();
      expect(task.items).toEqual(['b2', 'other', 'a0', 'a3']);
    }),
  );

  it('orders retryAll, and an add from a task or a subscriber, each in its own context', () => {
    const user = new AsyncLocalStorage();
    const task = spyOnStarts((item) => {
      if (item === 'p0') user.run('Bo', () => list.add(['c0', 'd1']));
      if (!user.getStore()) throw 'no';
      return user.getStore();
    });
    const list = listOf(task, { priority: byDigit });
    list.outcomes$.subscribe(
      ({ item }) => item === 'c0' && user.run('Cy', () => list.add(['e0', 'f1'])),
    );
    list.add(['a0', 'b1']);
    user.run('Ada', () => (list.retryAll(), list.add(['p0'])));
    expect(task.items.join(' ')).toBe('b1 a0 b1 a0 p0 d1 c0 f1 e0');
    expect(
      stateOf(list)
        .rows.map(({ value }) => value)
        .join(' '),
    ).toBe('Ada Ada Ada Bo Bo Cy Cy');
  });

  it("fills the free slots before it rejects what is past the queue's maxQueued", () => {
    const queue = new TaskQueue({ concurrency: 2, maxQueued: 1 });
    const list = listOf(() => NEVER, { queue, priority: byDigit });
    list.add(['a0', 'b0', 'c0', 'd1']);
    expect(statuses(list)).toBe('rwxr');
  });

  it('rejects only the row for which it fails or gives no priority', () => {
    const list = listOf(() => 'done', { priority: (give) => give() });
    const fail = () => {
      throw 'no';
    };
    list.add([fail, () => throwError(() => 'never'), () => NaN, () => '1', async () => 1, () => 1]);
    expect(stateOf(list).rows.map(({ value, reason }) => value ?? String(reason))).toEqual([
      'no',
      'never',
      'RangeError: TaskList: the result of priority must be a number or an Observable; got NaN',
      'TypeError: TaskList: the result of priority must be a number or an Observable; got "1"',
      'TypeError: TaskList: the result of priority must be given at once; got a promise',
      'done',
    ]);
  });

  it('must be a function', () => {
    expect(() => listOf(slow, { priority: 1 })).toThrowError(
      'TaskList: options.priority must be a function; got 1',
    );
  });
});
