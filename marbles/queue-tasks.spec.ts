import { BehaviorSubject, EMPTY, NEVER, of, Subject, throwError } from 'rxjs';
import { adaptive, settleAll, TaskQueue, UnacceptedError } from '../src';
import { after, at, failing, marbles, record, reply, results, spyOnStarts } from './helpers';

describe("a TaskQueue's tasks", () => {
  it(
    "take the queue's timeoutMs and retry, unless they have their own",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ timeoutMs: 10, retry: { retries: 1, delayMs: 0 } });
      const tasks = [{}, { timeoutMs: 3 }, { retry: 0 }].map((options) => {
        const task = spyOnStarts(() => NEVER);
        return { task, seen: record(queue.run(task, options)) };
      });
      const piped = record(of(1).pipe(settleAll(() => after(50, 'untimed'), { queue })));
      flush();
      expect(tasks.map(({ task, seen }) => [...task.times, seen.endedAt])).toEqual([
        [0, 10, 20],
        [0, 3, 6],
        [0, 10],
      ]);
      expect(results(piped.values)).toEqual(['untimed']);
    }),
  );

  it(
    'are judged by accept on their last value, while every emission is mirrored',
    marbles(({ cold, expectObservable }) => {
      const queue = new TaskQueue({ retry: { retries: 1, delayMs: 0 } });
      const accept = (value) => after(1, value === 'y');
      const streams = ({ attempt }) => cold(attempt === 1 ? 'yn|' : 'ny|');
      expectObservable(queue.run(streams, { accept })).toBe('yn-ny-|');
      expectObservable(queue.run(({ attempt }) => ' ny'[attempt], { accept })).toBe('--(y|)');
      expectObservable(queue.run(() => 'n', { accept })).toBe('--#', {}, new UnacceptedError('n'));
    }),
  );

  it('teach adaptive what accept turns down', () => {
    const queue = new TaskQueue({ concurrency: adaptive({ min: 1, max: 9 }) });
    const limit = () => record(queue.state$).values[0].concurrency;
    record(queue.run(() => 0));
    const grown = limit();
    record(queue.run(() => reply(429), { accept: ({ ok }) => ok }));
    expect(limit()).toBeLessThan(grown);
  });

  describe('with an Observable priority', () => {
    it('stand at 0 until it emits, and move with each value, keeping their place among equals', () => {
      const queue = new TaskQueue({ paused: true });
      const task = spyOnStarts();
      const priorities = {
        a: new Subject(),
        b: EMPTY,
        c: new BehaviorSubject(5),
        d: new Subject(),
      };
      for (const [item, priority] of Object.entries(priorities))
        record(queue.run(() => task(item), { priority }));
      priorities.a.next(-1);
      priorities.d.next(7);
      priorities.a.next(0);
      queue.resume();
      expect(task.items.join('')).toBe('dcab');
      expect(priorities.a.observed).toBeFalse();
    });

    it(
      'start at once if the move takes them past a task that waits for rate',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ rateLimit: { limit: 2, intervalMs: 100 } });
        const task = spyOnStarts();
        for (const cost of [1, 2]) record(queue.run(() => 0, { cost }));
        record(queue.run(task, { priority: after(5, 1) }));
        flush();
        expect(task.times).toEqual([5]);
      }),
    );

    it(
      'keep the latest value for a retry',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: 1, retry: { retries: 1, delayMs: 0 } });
        const task = spyOnStarts((item, { attempt }) => after(5, item === 'b' || attempt > 1));
        const accept = Boolean;
        record(queue.run((context) => task('a', context), { accept, priority: after(2, -1) }));
        record(queue.run((context) => task('b', context), { accept }));
        flush();
        expect(task.items.join('')).toBe('aba');
      }),
    );

    it('fail on a bad value or an error while they wait, and go on once they run', () => {
      const queue = new TaskQueue({ concurrency: 1 });
      const late = new Subject<number>();
      const running = record(queue.run(() => NEVER, { priority: late }));
      late.error('late');
      const errors = [of(NaN), throwError(() => 'broken')].map(
        (priority) => record(queue.run(() => 0, { priority })).error,
      );
      expect(errors.map(String)).toEqual([jasmine.stringMatching(/priority .*got NaN/), 'broken']);
      expect([running.error, record(queue.state$).values[0].waiting]).toEqual([undefined, 0]);
    });
  });

  describe('that are added from inside a task', () => {
    function addTen(options) {
      const queue = new TaskQueue({ maxQueued: 2, ...options });
      const states = record(queue.state$);
      const children = [];
      record(
        queue.run(() => {
          for (let n = 0; n < 10; n++) children.push(record(queue.run(() => NEVER)));
          return NEVER;
        }),
      );
      expect(Math.max(...states.values.map(({ waiting }) => waiting))).toBeLessThanOrEqual(2);
      queue.pause();
      return children.map(({ error }) => (error?.name === 'QueueFullError' ? 'X' : '-')).join('');
    }

    it(
      'count for maxQueued only if they really have to wait',
      marbles(() => {
        expect(addTen({ concurrency: 100 })).toBe('----------');
        expect(addTen({ concurrency: 4 })).toBe('-----XXXXX');
        expect(addTen({ rateLimit: { limit: 2, intervalMs: 9 } })).toBe('---XXXXXXX');
      }),
    );
  });

  it(
    'keep their key through a retry',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ retry: { retries: 1, jitter: false } });
      const task = spyOnStarts(failing('x'));
      for (const item of 'ab') record(queue.run((context) => task(item, context), { key: 1 }));
      at(1, () => expect(task.items).toEqual(['a']));
      flush();
      expect(task.items.join('')).toBe('aabb');
    }),
  );
});
