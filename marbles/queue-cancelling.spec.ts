import { merge, NEVER, Observable, of, range, Subject, take, takeUntil } from 'rxjs';
import { sequential, settleAll, TaskQueue } from '../src';
import { after, at, marbles, now, record, spyOnStarts } from './helpers';

describe('a TaskQueue spends nothing on work that is called off', () => {
  const queues = {
    concurrency: () => ({ concurrency: 2 }),
    'concurrency and rate': () => ({ concurrency: 2, rateLimit: { limit: 3, intervalMs: 1000 } }),
    keys: () => ({}),
    'a gate'() {
      const freed = new Subject<void>();
      let held = 0;
      const permit$ = new Observable((subscriber) => {
        const enter = () => held < 2 && (held++, subscriber.add(leave), subscriber.next(0), true);
        const leave = () => (held--, freed.next());
        if (!enter()) return freed.pipe(take(1)).subscribe(enter);
      });
      return { gates: [() => permit$] };
    },
  };
  const callers = {
    run: (queue, task, key) => queue.run(task, { key }),
    'an operator': (queue, task) => of(1).pipe(settleAll(task, { queue })),
  };

  for (const [limit, optionsOf] of Object.entries(queues)) {
    for (const [caller, call] of Object.entries(callers)) {
      if (limit === 'keys' && caller !== 'run') continue;
      it(
        `when 500 callers of ${caller} leave on one takeUntil, behind ${limit}`,
        marbles(({ flush }) => {
          const queue = new TaskQueue(optionsOf());
          const destroy$ = new Subject<void>();
          const [task, other] = [spyOnStarts(() => NEVER), spyOnStarts()];
          const keyOf = (n) => (limit === 'keys' ? n % 2 : undefined);
          for (let n = 0; n < 500; n++)
            record(call(queue, task, keyOf(n)).pipe(takeUntil(destroy$)));
          record(queue.run(other, { key: keyOf(0) }));
          at(5, () => destroy$.next());
          flush();
          expect([task.times, other.times, now()]).toEqual([[0, 0], [5], 5]);
        }),
      );
    }
  }

  it(
    'when something is added in the middle of their leaving',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const task = spyOnStarts((item) => (item === 'log' ? item : NEVER));
      const [first, second] = [...'ab'].map((item) => record(queue.run(() => task(item))));
      first.subscription.unsubscribe();
      record(queue.run(() => task('log')));
      second.subscription.unsubscribe();
      flush();
      expect(task.items).toEqual(['a', 'log']);
    }),
  );

  it('but refills at once after a caller that leaves with its value, and all who leave with it', () => {
    const queue = new TaskQueue({ concurrency: 1 });
    const value$ = new Subject<string>();
    const task = spyOnStarts(() => value$);
    const run = (item) => queue.run(() => task(item));
    record(merge(run('winner'), run('loser')).pipe(take(1)));
    record(run('next'));
    value$.next('v');
    expect(task.items).toEqual(['winner', 'next']);
  });

  it('but refills at once after a caller that leaves with a synchronous value', () => {
    const queue = new TaskQueue({ concurrency: 1, paused: true });
    const runs = [...'abc'].map((item) => record(queue.run(() => of(item)).pipe(take(1))));
    queue.resume();
    expect(runs.flatMap(({ values }) => values)).toEqual([...'abc']);
  });

  it(
    'but counts the slot that is about to be refilled as room',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, maxQueued: 1 });
      const run = (item) => record(queue.run(() => after(5, item)));
      const [first, second] = [run('a'), run('b')];
      first.subscription.unsubscribe();
      const runs = [second, run('c'), run('d')];
      flush();
      expect(runs.map(({ values, error }) => values[0] ?? error.name)).toEqual([
        'b',
        'c',
        'QueueFullError',
      ]);
    }),
  );

  it('but starts at once what replaces the only task', () => {
    const queue = new TaskQueue({ concurrency: 1 });
    record(queue.run(() => NEVER)).subscription.unsubscribe();
    expect(record(queue.run(() => 'now')).values).toEqual(['now']);
  });

  it(
    'by waiting at a gate for an operator whose concurrency has dropped to 0',
    marbles(({ cold, expectSubscriptions }) => {
      const gate$ = cold('10ms o');
      const concurrency = cold('1-0', { 0: 0, 1: 1 });
      record(
        of(1).pipe(settleAll(of, { concurrency, queue: new TaskQueue({ gates: [() => gate$] }) })),
      );
      expectSubscriptions(gate$.subscriptions).toBe('^-!');
    }),
  );

  it(
    'by starting an unordered item while the consumer is full',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1, paused: true });
      const task = spyOnStarts(() => after(1));
      record(
        range(3).pipe(
          settleAll(task, { ordered: false, queue, priority: (n) => n }),
          sequential(() => after(100)),
        ),
      );
      queue.resume();
      flush();
      expect(task.times).toEqual([0, 101, 202]);
    }),
  );

  for (const gateMs of [0, 2]) {
    it(
      `by opening a gate of ${gateMs} ms for an operator whose consumer is full`,
      marbles(({ flush }) => {
        let opened = 0;
        const gate = () =>
          new Observable((subscriber) => {
            const open = () => (opened++, subscriber.next(0));
            return gateMs ? at(gateMs, open) : open();
          });
        const queue = new TaskQueue({ concurrency: 2, gates: [gate] });
        const task = spyOnStarts(() => after(1));
        const seen = record(
          range(1000).pipe(
            settleAll(task, { queue, onSettled: () => after(0) }),
            sequential(() => after(50)),
            take(20),
          ),
        );
        flush();
        expect([seen.values.length, opened]).toEqual([20, task.times.length]);
      }),
    );
  }
});
