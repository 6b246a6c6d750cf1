import { filter, map, of, takeUntil } from 'rxjs';
import { settleAll, TaskQueue } from '../src';
import { after, at, failAfter, marbles, now, record, reply, spyOnStarts } from './helpers';

describe('blocked$, while the slots are full as well', () => {
  const timeline = (queue) =>
    record(queue.blocked$.pipe(map((blocked) => [now(), blocked?.by, blocked?.until]))).values;
  const free = (time) => [time, undefined, undefined];

  function runSix(ms) {
    const rateLimit = { limit: 2, intervalMs: 1000 };
    const queue = new TaskQueue({ concurrency: 2, rateLimit, paused: true });
    for (let n = 0; n < 6; n++) record(queue.run(() => after(ms)));
    queue.resume();
    return timeline(queue);
  }

  it(
    'names the rate without a blink',
    marbles(({ flush }) => {
      const seen = runSix(300);
      flush();
      expect(seen).toEqual([[0, 'rate', 1000], [1000, 'rate', 2000], free(2000)]);
    }),
  );

  it(
    'stops naming the rate when only the slots are left to wait for',
    marbles(({ flush }) => {
      const seen = runSix(1500);
      flush();
      expect(seen).toEqual([[0, 'rate', 1000], free(1000), [1500, 'rate', 2500], free(2500)]);
    }),
  );

  it(
    "names a server's wait",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 2, retry: 1 });
      const seen = timeline(queue);
      record(queue.run(() => after(5000)));
      record(queue.run(({ attempt }) => (attempt > 1 ? 'ok' : failAfter(1, reply(429, '2')))));
      at(2, () => queue.resize(1));
      flush();
      expect(seen).toEqual([free(0), [1, 'server', 2001], free(2001)]);
    }),
  );
});

describe('state$, inside a task', () => {
  const starters = {
    'resume()': [{ paused: true }, (queue) => queue.resume()],
    'resize()': [{ concurrency: 1 }, (queue) => queue.resize(2)],
    'the end of another task': [{ concurrency: 1 }],
    'the rate': [{ rateLimit: { limit: 1, intervalMs: 5 } }],
    'its own arrival': [{}],
  };

  for (const [name, [options, start]] of Object.entries(starters) as [
    string,
    [object, ((queue) => void)?],
  ][]) {
    it(
      `has told its subscribers what a new one is told, after a start by ${name}`,
      marbles(({ flush }) => {
        const queue = new TaskQueue(options);
        const { values } = record(queue.state$);
        const task = spyOnStarts(() => {
          const told = values.at(-1);
          expect(told).toEqual(record(queue.state$).values[0]);
          expect([told.paused, told.running > 0]).toEqual([false, true]);
          return after(10);
        });
        record(queue.run(task));
        record(of(1).pipe(settleAll(task, { queue })));
        at(2, () => start?.(queue));
        flush();
        expect(task.times.length).toBe(2);
      }),
    );
  }

  it("tells of the task's own pause() and resize() at once", () => {
    const queue = new TaskQueue();
    const { values } = record(queue.state$);
    const seen = record(queue.run(() => (queue.pause(), queue.resize(3), values.at(-1))));
    expect(seen.values).toEqual([{ waiting: 0, running: 1, concurrency: 3, paused: true }]);
  });

  it('lets a subscriber cancel the task that it hears of, which frees the slot', () => {
    const queue = new TaskQueue({ concurrency: 1, paused: true });
    const task = jasmine.createSpy();
    const started = queue.state$.pipe(filter(({ running }) => running > 0));
    record(of(1).pipe(settleAll(task, { queue }), takeUntil(started)));
    queue.resume();
    expect(task).not.toHaveBeenCalled();
    expect(record(queue.state$).values[0]).toEqual(
      jasmine.objectContaining({ waiting: 0, running: 0 }),
    );
  });
});
