import { EMPTY, forkJoin, from, NEVER, of, range, take } from 'rxjs';
import { QueueFullError, settleAll, SkippedError, TaskQueue } from '../src';
import {
  after,
  at,
  counter,
  failAfter,
  failing,
  marbles,
  now,
  record,
  reply,
  results,
  spyOnStarts,
} from './helpers';

describe('TaskQueue', () => {
  /** Runs `task(item)` in the queue for each item. */
  const runAll = (queue, items, task, optionsOf = (_item) => ({})) =>
    [...items].map((item) => record(queue.run((context) => task(item, context), optionsOf(item))));

  it(
    'mirrors every emission, within its limit, for each subscription',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const work = cold('-a-b|');
      const work$ = queue.run(() => work);
      expectObservable(work$).toBe('-a-b|');
      expectObservable(work$).toBe('-----a-b|');
      expectObservable(queue.run(() => EMPTY)).toBe('--------|');
      expectObservable(queue.run(() => 'v')).toBe('--------(v|)');
      expectObservable(queue.run(() => cold('-a#'))).toBe('---------a#');
      expectSubscriptions(work.subscriptions).toBe(['^---!', '----^---!']);
    }),
  );

  it('cuts a synchronous Observable short, and frees its slot', () => {
    const queue = new TaskQueue({ concurrency: 1 });
    expect(record(queue.run(() => from(counter()())).pipe(take(2))).values).toEqual([0, 1]);
    expect(record(queue.run(() => 'next')).values).toEqual(['next']);
  });

  it('starts the highest priority first, then the first to come', () => {
    const queue = new TaskQueue({ paused: true });
    const task = spyOnStarts();
    runAll(queue, ['a0', 'b2', 'c0'], task, (item) => ({ priority: Number(item[1]) }));
    for (const item of ['d0', 'e0']) void queue.add(() => task(item));
    runAll(queue, ['f0', 'g2', 'h1'], task, (item) => ({ priority: Number(item[1]) }));
    void queue.add(() => task('i0'));
    queue.resume();
    expect(task.items.map(([letter]) => letter).join('')).toBe('bghacdefi');
  });

  it(
    'runs tasks with one key in order, past any that are cancelled',
    marbles(({ flush }) => {
      const task = spyOnStarts(() => after(10));
      const seen = runAll(
        new TaskQueue({ concurrency: 2 }),
        ['a1', 'a2', 'a3', 'a4', 'b1'],
        task,
        ([key]) => ({ key }),
      );
      at(1, () => seen[1].subscription.unsubscribe());
      at(15, () => seen[2].subscription.unsubscribe());
      flush();
      expect([task.items, task.times]).toEqual([
        ['a1', 'b1', 'a3', 'a4'],
        [0, 0, 10, 15],
      ]);
    }),
  );

  it(
    'lets a delayed task join the line later',
    marbles(({ flush }) => {
      const task = spyOnStarts(() => after(10));
      const seen = runAll(new TaskQueue({ concurrency: 1 }), [5, 0, 1, 900], task, (delayMs) => ({
        delayMs,
      }));
      at(2, () => seen[3].subscription.unsubscribe());
      flush();
      expect([task.items, now()]).toEqual([[0, 1, 5], 30]);
    }),
  );

  it(
    'gives the next turn to the eleventh when ten waiters are cancelled',
    marbles(({ flush }) => {
      const task = spyOnStarts();
      const seen = runAll(
        new TaskQueue({ rateLimit: { limit: 1, intervalMs: 1000 } }),
        'abcdefghijkl',
        task,
      );
      at(10, () => seen.slice(1, 11).forEach(({ subscription }) => subscription.unsubscribe()));
      flush();
      expect([task.items, task.times]).toEqual([
        ['a', 'l'],
        [0, 1000],
      ]);
    }),
  );

  it(
    'holds no timer once its waiters have gone',
    marbles(({ flush }) => {
      const seen = runAll(new TaskQueue({ rateLimit: { limit: 1, intervalMs: 1000 } }), 'ab', of);
      at(10, () => seen[1].subscription.unsubscribe());
      flush();
      expect(now()).toBe(10);
    }),
  );

  it('runs a third task when a running and a waiting one are cancelled in one tick', () => {
    const queue = new TaskQueue({ concurrency: 1 });
    const controller = new AbortController();
    const task = spyOnStarts((item) => (item === 'c' ? item : NEVER));
    const seen = runAll(queue, 'abc', task, (item) =>
      item === 'c' ? {} : { signal: controller.signal },
    );
    controller.abort('enough');
    expect(seen.map(({ error, values }) => error ?? values[0])).toEqual(['enough', 'enough', 'c']);
    expect(task.items).toEqual(['a', 'c']);
    expect(record(queue.run(task, { signal: controller.signal })).error).toBe('enough');
  });

  it('starts none of the waiting tasks of a pipeline that is cancelled', () => {
    const queue = new TaskQueue({ concurrency: 2 });
    const task = spyOnStarts(() => NEVER);
    record(range(10).pipe(settleAll(() => queue.run(task)))).subscription.unsubscribe();
    record(range(10).pipe(settleAll(task, { queue }))).subscription.unsubscribe();
    expect(task.items.length).toBe(4);
  });

  it(
    'fills every slot on resume, and follows resize',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 5 });
      const task = spyOnStarts(() => after(10));
      runAll(queue, 'abcdefghijklmn', task);
      at(1, () => queue.pause());
      at(20, () => queue.resume());
      at(21, () => queue.resize(6));
      at(22, () => queue.resize(1));
      flush();
      expect(task.times).toEqual([0, 0, 0, 0, 0, 20, 20, 20, 20, 20, 21, 31, 41, 51]);
    }),
  );

  it(
    'leaves no caller pending on clear, wherever it waits',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const retrying = record(
        queue.run((context) => failing('x')(0, context), { retry: { retries: 1, jitter: false } }),
      );
      const running = record(queue.run(() => after(10, 'done'), { key: 1 }));
      const waiting = [{}, { key: 1 }, { delayMs: 500 }].map((options) =>
        record(queue.run(() => 0, options)),
      );
      const pipeline = record(
        from('ab').pipe(settleAll(of, { queue, retry: { retries: 1, when: () => true } })),
      );
      at(5, () => queue.clear());
      flush();
      for (const { error } of [retrying, ...waiting]) expect(error).toBeInstanceOf(SkippedError);
      expect(results(pipeline.values)).toEqual(['SkippedError', 'SkippedError']);
      expect([running.values, now()]).toEqual([['done'], 10]);
    }),
  );

  it(
    'fails only the new task past maxQueued, while an operator waits for room',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, maxQueued: 1 });
      const states = record(queue.state$);
      const seen = runAll(queue, 'abc', (item) => after(10, item));
      const pipeline = record(from('xyz').pipe(settleAll((item) => after(10, item), { queue })));
      flush();
      expect(seen.map(({ values }) => values)).toEqual([['a'], ['b'], []]);
      expect(seen[2].error).toBeInstanceOf(QueueFullError);
      expect(results(pipeline.values)).toEqual([...'xyz']);
      expect(Math.max(...states.values.map(({ waiting }) => waiting))).toBe(1);
    }),
  );

  it(
    'times out, retries, obeys Retry-After and weighs costs',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ rateLimit: { limit: 6, intervalMs: 5000 } });
      const attempts = [NEVER, failAfter(1, reply(429, '2')), of('ok')];
      const task = spyOnStarts(({ attempt }) => attempts[attempt - 1]);
      const other = spyOnStarts();
      const seen = record(
        queue.run(task, { timeoutMs: 10, cost: 2, retry: { retries: 2, delayMs: 0 } }),
      );
      at(20, () => record(queue.run(other)));
      flush();
      expect([task.times, seen.values, other.times]).toEqual([[0, 10, 2011], ['ok'], [5000]]);
      expect(record(queue.run(task, { cost: 7 })).error).toBeInstanceOf(RangeError);
    }),
  );

  it(
    'reports its state, the current one first',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const states = record(queue.state$);
      runAll(queue, 'ab', () => after(10));
      at(15, () => queue.pause());
      flush();
      expect(states.values[0]).toEqual({ waiting: 0, running: 0, concurrency: 1, paused: false });
      expect(
        states.values.map(
          ({ waiting, running, paused }) => `${waiting}${running}${paused ? 'p' : ''}`,
        ),
      ).toEqual(['00', '01', '11', '01', '01p', '00p']);
    }),
  );

  it(
    'reports what happens to each task',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const events = record(queue.events$);
      record(queue.run(() => failAfter(1, 'x'), { retry: { retries: 1, delayMs: 0 } }));
      record(queue.run(() => NEVER)).subscription.unsubscribe();
      record(of('v').pipe(settleAll((item) => item, { queue })));
      at(9, () => queue.resize(3));
      flush();
      expect(events.values).toEqual([
        { type: 'queued', id: 0 },
        { type: 'started', id: 0 },
        { type: 'queued', id: 1 },
        { type: 'cancelled', id: 1 },
        { type: 'queued', id: 2 },
        { type: 'retrying', id: 0, reason: 'x' },
        { type: 'started', id: 0 },
        { type: 'rejected', id: 0, reason: 'x' },
        { type: 'started', id: 2 },
        { type: 'fulfilled', id: 2, value: 'v' },
        { type: 'resized', concurrency: 3 },
      ]);
    }),
  );

  it('lets a listener call back into it', () => {
    const queue = new TaskQueue({ paused: true });
    const task = spyOnStarts(() => NEVER);
    queue.events$.subscribe(({ type }) => type === 'started' && queue.pause());
    runAll(queue, 'abc', task);
    queue.resume();
    expect(task.items).toEqual(['a']);
  });

  it('runs 50,000 synchronous tasks on a flat stack, with or without one key', () => {
    for (const options of [{}, { key: 1 }]) {
      const queue = new TaskQueue({ concurrency: 1, paused: true });
      const seen = runAll(
        queue,
        Array(50_000).keys(),
        (n) => n,
        () => options,
      );
      queue.resume();
      expect(seen.at(-1).values).toEqual([49_999]);
    }
  });

  it(
    'orders the items of an operator by their priority, and lets a single task overtake',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const task = spyOnStarts(() => after(10));
      record(of(0, 1, 3, 2).pipe(settleAll(task, { queue, priority: (n) => n })));
      at(15, () => record(queue.run(() => task('click'), { priority: 9 })));
      flush();
      expect(task.items).toEqual([0, 3, 'click', 2, 1]);
    }),
  );

  it(
    'starts none of the waiting tasks that one unsubscription cancels in turn',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 2 });
      const task = spyOnStarts(() => NEVER);
      const other = spyOnStarts();
      const pipeline$ = range(3).pipe(settleAll(task, { queue }));
      const { subscription } = record(
        forkJoin([pipeline$, queue.run(task), pipeline$, queue.run(task)]),
      );
      record(queue.run(other));
      subscription.unsubscribe();
      flush();
      expect([task.times, other.times, now()]).toEqual([[0, 0], [0], 0]);
    }),
  );
});
