import { forkJoin, map, of, race, range, switchMap, takeUntil, throwError, timeout } from 'rxjs';
import { settleAll, TaskQueue } from '../src';
import { after, marbles, now, record, results } from './helpers';

describe('tasks that wait for tasks of their own queue', () => {
  const send = (queue) => queue.run(() => after(1, 'sent'));
  const nestings = {
    'as through an interceptor': send,
    'after a delay': (queue) => after(3).pipe(switchMap(() => send(queue))),
    'through forkJoin': (queue) => forkJoin([send(queue), send(queue)]).pipe(map(([one]) => one)),
    'through an operator on the queue': (queue) =>
      of(1).pipe(
        settleAll(() => after(1, 'sent'), { queue }),
        map(({ value, reason }) => value ?? reason),
      ),
    'through an operator off the queue': (queue) =>
      of(1).pipe(
        settleAll(() => send(queue)),
        map(({ value, reason }) => value ?? reason),
      ),
  };

  for (const [name, nested] of Object.entries(nestings)) {
    it(
      `end in an error that names the cause, only once they hold every slot: ${name}`,
      marbles(({ flush }) => {
        const [five, six] = [5, 6].map((count) => {
          const queue = new TaskQueue({ concurrency: 6, paused: true });
          const seen = record(range(count).pipe(settleAll(() => nested(queue), { queue })));
          queue.resume();
          return seen;
        });
        flush();
        expect(results(five.values)).toEqual(Array(5).fill('sent'));
        expect(six.endedAt).toBeLessThan(20);
        expect(six.values.map(({ value, reason }) => String(value ?? reason))).toContain(
          jasmine.stringMatching(/deadlock: every slot.* is held .* `queue`/),
        );
      }),
    );
  }

  it(
    "are found among the queue's own tasks too",
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const seen = record(queue.run(() => send(queue)));
      flush();
      expect(seen.error.message).toMatch(/deadlock/);
    }),
  );

  it(
    'are found behind their own key, but not behind a probe of the breaker, which only a rest follows',
    marbles(({ flush }) => {
      const keyed = new TaskQueue({ concurrency: 9 });
      const nest = (outer, inner) =>
        record(keyed.run(() => keyed.run(() => 'sent', { key: inner }), { key: outer }));
      const runs = [nest('a', 'b'), nest('a', 'a')];
      const broken = new TaskQueue({
        breaker: { failures: 1, restMs: 5, when: (reason) => reason === 'down' },
      });
      record(broken.run(() => throwError(() => 'down')));
      runs.push(record(broken.run(() => send(broken))));
      flush();
      expect(runs.map(({ values, error }) => values[0] ?? /deadlock/.test(error.message))).toEqual([
        'sent',
        true,
        'sent',
      ]);
      expect(now()).toBe(11);
    }),
  );

  it(
    'are left alone while another task can still free a slot, or the queue is another',
    marbles(({ flush }) => {
      const [queue, other] = [new TaskQueue({ concurrency: 2 }), new TaskQueue({ concurrency: 1 })];
      record(queue.run(() => after(60_000)));
      const runs = [queue, other].map((inner) => record(queue.run(() => send(inner))));
      flush();
      expect(runs.map(({ values }) => values)).toEqual([['sent'], ['sent']]);
    }),
  );

  const waysOut = {
    race: (inner) => race(inner, after(50, 'own')),
    'race, after a delay': (inner) => after(3).pipe(switchMap(() => race(inner, after(50, 'own')))),
    takeUntil: (inner) => after(50, 'own').pipe(takeUntil(inner)),
    timeout: (inner) => inner.pipe(timeout({ first: 50, with: () => of('own') })),
    'race, in an inner operator': (inner) =>
      of(1).pipe(
        settleAll(() => race(inner, after(50, 'own'))),
        map(({ value }) => value),
      ),
  };

  for (const [name, wayOut] of Object.entries(waysOut)) {
    it(
      `are left alone if they can end another way, and leave no timer: ${name}`,
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: 1 });
        const seen = record(queue.run(() => wayOut(send(queue))));
        flush();
        expect([seen.values, seen.error]).toEqual([['own'], undefined]);
        expect(now()).toBeLessThan(60);
      }),
    );
  }

  it(
    'do not include work that a task queues and leaves, however long the task takes',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 2 });
      const children = [];
      const task = () => (children.push(record(send(queue))), after(3_600_000));
      record(range(4).pipe(settleAll(task, { queue })));
      flush();
      expect(children.flatMap(({ values }) => values)).toEqual(Array(4).fill('sent'));
      expect(now()).toBeGreaterThan(7_200_000);
    }),
  );
});
