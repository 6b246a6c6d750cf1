import { EMPTY, finalize, mergeWith, NEVER, of, range, Subject } from 'rxjs';
import { settleAll, TaskQueue } from '../src';
import { after, at, marbles, record, results, spyOnStarts } from './helpers';

describe('gates', () => {
  it(
    'are entered in order, after the queue’s own limits, and left when the attempt ends',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const [first, second] = [cold('-o-o'), cold('--o')];
      const queue = new TaskQueue({ concurrency: 1, gates: [() => first, () => second] });
      expectObservable(queue.run(() => after(2, 'a'))).toBe('-----(a|)');
      expectObservable(queue.run(() => after(2, 'b'))).toBe('----------(b|)');
      expectSubscriptions(first.subscriptions).toBe(['^----!', '-----^----!']);
      expectSubscriptions(second.subscriptions).toBe(['-^---!', '------^---!']);
    }),
  );

  it(
    'fail the attempt if one errors, before it or during it',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const work = cold('-');
      expectObservable(new TaskQueue({ gates: [() => cold('--#')] }).run(() => work)).toBe('--#');
      expectObservable(new TaskQueue({ gates: [() => cold('-o--#')] }).run(() => work)).toBe(
        '----#',
      );
      expectSubscriptions(work.subscriptions).toBe('-^--!');
    }),
  );

  it('fail the attempt if one cannot open', () => {
    const errorOf = (gate) => String(record(new TaskQueue({ gates: [gate] }).run(() => 0)).error);
    expect(errorOf(() => EMPTY)).toMatch(/gates\[0\] completed without emitting/);
    expect(errorOf(() => true)).toMatch(/gates\[0\] must be an Observable; got true/);
  });

  it(
    'are entered again for a retry',
    marbles(({ cold, flush }) => {
      const answers = [cold('-#'), cold('-o'), cold('-o')];
      const queue = new TaskQueue({ gates: [() => answers.shift()] });
      const { values } = record(of('a', 'b').pipe(settleAll((item) => item, { queue, retry: 1 })));
      flush();
      expect([results(values), values.map(({ attempts }) => attempts)]).toEqual([
        ['a', 'b'],
        [2, 1],
      ]);
    }),
  );

  it('hear from one of 10,000 waiting tasks, and open for the most urgent', () => {
    const permits = new Subject<void>();
    const gate = jasmine.createSpy().and.returnValue(permits);
    const queue = new TaskQueue({ gates: [gate] });
    const task = spyOnStarts(() => NEVER);
    record(range(10_000).pipe(settleAll(task, { queue })));
    record(queue.run(() => task('urgent'), { priority: 1 }));
    expect(gate.calls.allArgs()).toEqual([[{ cost: 1 }]]);
    permits.next();
    permits.next();
    expect(task.items).toEqual(['urgent', 0]);
  });

  it(
    'are left and entered anew for another cost, a pause or a cancellation',
    marbles(({ cold, expectSubscriptions, flush }) => {
      const shut = cold('-');
      const gate = jasmine.createSpy().and.returnValue(shut);
      const queue = new TaskQueue({ gates: [gate] });
      record(queue.run(() => 0));
      at(2, () => record(queue.run(() => 0, { priority: 1, cost: 3 })));
      at(4, () => queue.pause());
      at(6, () => queue.resume());
      at(8, () => queue.clear());
      expectSubscriptions(shut.subscriptions).toBe(['^-!', '--^-!', '------^-!']);
      flush();
      expect(gate.calls.allArgs().map(([{ cost }]) => cost)).toEqual([1, 3, 3]);
    }),
  );

  it(
    "do not let waiting tasks bunch up beyond the queue's rate",
    marbles(({ flush }) => {
      const opened = [after(900), of(0)];
      const queue = new TaskQueue({
        rateLimit: { limit: 1, intervalMs: 1000 },
        gates: [() => opened.shift()],
      });
      const task = spyOnStarts();
      record(range(2).pipe(settleAll(task, { queue })));
      flush();
      expect(task.times).toEqual([900, 1900]);
    }),
  );

  describe('that have a width', () => {
    /** Opens after 20 ms, and counts the passes that it hears of and those that end unused. */
    function wideGate(width: () => number) {
      const seen = { entered: 0, unused: 0 };
      const gate = (_request, isUnused) => {
        seen.entered++;
        return NEVER.pipe(
          mergeWith(after(20)),
          finalize(() => (seen.unused += Number(isUnused()))),
        );
      };
      return Object.assign(gate, { width, seen });
    }

    it(
      'let that many attempts wait at once, and still open for the most urgent',
      marbles(({ flush }) => {
        const gate = wideGate(() => 3);
        const queue = new TaskQueue({ gates: [gate] });
        const task = spyOnStarts();
        record(range(6).pipe(settleAll(task, { queue })));
        at(10, () => record(queue.run(() => task('urgent'), { priority: 1 })));
        flush();
        expect(task.items).toEqual(['urgent', 0, 1, 2, 3, 4, 5]);
        expect(task.times).toEqual([20, 20, 20, 40, 40, 40, 60]);
        expect(gate.seen).toEqual({ entered: 7, unused: 0 });
      }),
    );

    it(
      "are asked for no more than the queue's own limits could start",
      marbles(({ flush }) => {
        const limits = [{ concurrency: 2 }, { rateLimit: { limit: 2, intervalMs: 80 } }];
        const runs = limits.map((limit) => {
          const gate = wideGate(() => 9);
          const queue = new TaskQueue({ ...limit, gates: [gate] });
          const task = spyOnStarts(() => after(80));
          record(range(4).pipe(settleAll(task, { queue })));
          return [task.times, gate.seen];
        });
        flush();
        expect(runs).toEqual(Array(2).fill([[20, 20, 120, 120], { entered: 4, unused: 0 }]));
      }),
    );

    it(
      'hear that a pass went unused when they narrow, or when a later gate fails',
      marbles(({ cold, flush }) => {
        let width = 3;
        const [narrowing, first] = [wideGate(() => width), wideGate(() => 3)];
        const queue = new TaskQueue({ gates: [narrowing] });
        const task = spyOnStarts();
        record(range(3).pipe(settleAll(task, { queue })));
        at(10, () => (width = 1));
        record(new TaskQueue({ gates: [first, () => cold('-#')] }).run(() => 0));
        flush();
        expect(task.times).toEqual([20, 20, 40]);
        expect(narrowing.seen).toEqual({ entered: 4, unused: 1 });
        expect(first.seen).toEqual({ entered: 1, unused: 1 });
      }),
    );

    it(
      'serve tasks of different costs at once, and drop a pass that opens before its turn',
      marbles(({ flush }) => {
        const even = wideGate(() => 9);
        const cheapFirst = Object.assign(({ cost }) => after(cost * 10), { width: () => 9 });
        const starts = [even, cheapFirst].map((gate) => {
          const task = spyOnStarts();
          const queue = new TaskQueue({ gates: [gate] });
          record(of(3, 1, 2).pipe(settleAll(task, { queue, cost: (cost) => cost })));
          return task.times;
        });
        flush();
        expect(starts).toEqual([
          [20, 20, 20],
          [30, 40, 50],
        ]);
        expect(even.seen).toEqual({ entered: 3, unused: 0 });
      }),
    );

    it(
      'leave an ordinary gate before them at one attempt at a time',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ gates: [() => after(5), wideGate(() => 9)] });
        const task = spyOnStarts();
        record(range(3).pipe(settleAll(task, { queue })));
        flush();
        expect(task.times).toEqual([25, 30, 35]);
      }),
    );
  });
});
