import { concat, EMPTY, firstValueFrom, from, NEVER, of, range } from 'rxjs';
import {
  batched,
  invoke,
  pagedBatch,
  paginate,
  pull,
  QueueFullError,
  sequential,
  settleAll,
  SkippedError,
  TaskQueue,
} from '../src';
import { results } from '../marbles/helpers';
import { countAlive } from './support/garbage';
import { collect, deferred, turn, upTo } from './support/promises';

// Jasmine fails a spec that leaves an unhandled rejection.
describe('promise tasks', () => {
  it('are awaited, as is any thenable and an Observable that one resolves to', async () => {
    const work = [
      Promise.resolve(1),
      { then: (resolve) => (resolve(2), resolve('again')) },
      Promise.resolve(of(0, 3)),
      Promise.resolve([4]),
      () => () => Promise.reject('no'),
      {
        get then() {
          throw 'bad getter';
        },
      },
      ({ index }) => index,
    ];
    expect(results(await collect(from(work).pipe(settleAll())))).toEqual([
      1,
      2,
      3,
      [4],
      'no',
      'bad getter',
      6,
    ]);
  });

  it('may be followed by 100,000 synchronous ones', async () => {
    const outcomes = await collect(
      from(upTo(100_001)).pipe(sequential((n) => n || Promise.resolve(0))),
    );
    expect(outcomes.every(({ value }, index) => value === index) && outcomes.length).toBe(100_001);
  });

  it('raise no unhandled rejection while they wait their turn', async () => {
    const slow = () => turn().then(turn);
    const items = () => [slow, Promise.reject('early')];
    const [listed, paged] = await Promise.all([
      collect(from(items()).pipe(sequential(invoke))),
      collect(
        of(0).pipe(
          pagedBatch((n) => ({ items: items(), next: n ? null : 1 }), invoke, { prefetch: 1 }),
        ),
      ),
    ]);
    expect(results([listed[1], paged[3]])).toEqual(['early', 'early']);
  });

  it('raise none in a pulled collection or a waiting batch either', async () => {
    const items = () => [turn().then(turn), Promise.reject('early')];
    const runs = [
      pull(items()).pipe(sequential(invoke)),
      pull(new Set(items())).pipe(sequential(invoke)),
      from(items()).pipe(batched((batch) => Promise.all(batch), 1)),
    ];
    expect((await Promise.all(runs.map(collect))).map(([, { reason }]) => reason)).toEqual(
      Array(3).fill('early'),
    );
  });

  it('are not kept alive by the idle slots of a run that goes on', async () => {
    const references: WeakRef<object>[] = [];
    const options = { accept: () => true, onSettled: () => 0 };
    const subscription = concat(range(10), NEVER)
      .pipe(settleAll(() => Promise.resolve({}), options))
      .subscribe(({ value }) => references.push(new WeakRef(value)));
    await countAlive(references, 0);
    expect(references.map((reference) => reference.deref())).toEqual(Array(10).fill(undefined));
    subscription.unsubscribe();
  });

  it('do not start a lazy thenable before its turn', () => {
    const then = jasmine.createSpy();
    of(NEVER, { then }).pipe(sequential(invoke)).subscribe().unsubscribe();
    return turn().then(() => expect(then).not.toHaveBeenCalled());
  });

  it('do not start a lazy subclass of Promise either, and still watch an eager one', async () => {
    const started = jasmine.createSpy();
    class Lazy extends Promise {
      constructor() {
        super(() => undefined);
      }
      then() {
        return started();
      }
    }
    class Eager extends Promise {}
    const items = () => [NEVER, new Lazy(), Eager.reject('early')];
    for (const source of [from(items()), pull(items()), paginate(() => ({ items: items() }), 0)])
      source.pipe(sequential(invoke)).subscribe().unsubscribe();
    await turn();
    expect(started).not.toHaveBeenCalled();
  });

  it('are not retried if an async when says no', async () => {
    const retry = { retries: 3, delayMs: 0, when: async (reason) => reason === 'again' };
    const outcomes = await collect(
      of('no', 'again').pipe(settleAll((reason) => Promise.reject(reason), { retry })),
    );
    expect(outcomes.map(({ attempts }) => attempts)).toEqual([1, 4]);
  });

  it('are ignored once cancelled, whatever they give later', async () => {
    const [rejects, resolves] = [deferred(), deferred()];
    const subscribed = jasmine.createSpy();
    from([rejects, resolves])
      .pipe(settleAll(({ promise }) => promise))
      .subscribe()
      .unsubscribe();
    rejects.reject('late');
    resolves.resolve(Object.assign(of(1), { subscribe: subscribed }));
    await turn();
    expect(subscribed).not.toHaveBeenCalled();
  });

  it('that time out cannot settle the next item of their slot', async () => {
    const late = deferred();
    const task = (n) =>
      n === 0 ? late.promise : (late.resolve('stale'), Promise.resolve().then(() => 'own'));
    expect(results(await collect(of(0, 1).pipe(sequential(task, { timeoutMs: 1 }))))).toEqual([
      'TaskTimeoutError',
      'own',
    ]);
  });

  it('that a pulled generator starts are never more than the concurrency', async () => {
    let [alive, peak] = [0, 0];
    const started = function* () {
      for (const n of upTo(100)) {
        peak = Math.max(peak, ++alive);
        yield turn().then(() => (alive--, n));
      }
    };
    expect(
      results(await collect(pull(started).pipe(settleAll(invoke, { concurrency: 3 })))),
    ).toEqual(upTo(100));
    expect(peak).toBe(3);
  });

  it('share one listener on a signal, and leave none', async () => {
    const { signal } = new AbortController();
    const [added, removed] = [
      spyOn(signal, 'addEventListener'),
      spyOn(signal, 'removeEventListener'),
    ];
    const queue = new TaskQueue();
    await Promise.all([
      collect(of(1).pipe(settleAll(turn, { signal }))),
      ...upTo(50).map(() => queue.add(turn, { signal })),
    ]);
    expect(added.calls.count()).toBe(1);
    expect(removed.calls.allArgs()).toEqual(added.calls.allArgs());
  });
});

describe('TaskQueue, through promises', () => {
  const isSettled = (promise) => Promise.race([promise.then(() => true), turn().then(() => false)]);

  it('add queues at once, and gives the last value or the reason', async () => {
    const queue = new TaskQueue();
    const work = jasmine.createSpy().and.returnValue(of(1, 2));
    const added = queue.add(work);
    expect(Object.keys(work.calls.argsFor(0)[0])).toEqual(['attempt', 'signal']);
    expect(await added).toBe(2);
    await expectAsync(queue.add(() => EMPTY)).toBeRejectedWith(
      jasmine.objectContaining({ name: 'EmptyError' }),
    );
    await expectAsync(queue.add(work, { signal: AbortSignal.abort('no') })).toBeRejectedWith('no');
  });

  it('firstValueFrom does not abort a promise that succeeded', async () => {
    const signal = await firstValueFrom(
      new TaskQueue().run(({ signal }) => Promise.resolve(signal)),
    );
    expect(signal.aborted).toBeFalse();
  });

  it('clear rejects every added task that waits, and the queue works on', async () => {
    const queue = new TaskQueue({ paused: true, maxQueued: 4 });
    const added = upTo(5).map(() =>
      queue.add(() => 0).catch((reason: Error) => reason.constructor),
    );
    queue.clear();
    expect(await Promise.all(added)).toEqual([...Array(4).fill(SkippedError), QueueFullError]);
    queue.resume();
    expect(await Promise.all([queue.add(turn), queue.add(() => 2)])).toEqual([undefined, 2]);
  });

  it('goes on to the next added task when a gate fails one', async () => {
    const gates = [jasmine.createSpy().and.returnValues(from(Promise.reject('shut')), of(0))];
    const queue = new TaskQueue({ gates });
    expect(results(await Promise.allSettled([queue.add(() => 'a'), queue.add(() => 'b')]))).toEqual(
      ['shut', 'b'],
    );
  });

  it('whenIdle waits for running and waiting tasks, and for a whole pipeline', async () => {
    const queue = new TaskQueue({ concurrency: 1 });
    await queue.whenIdle();
    let done = 0;
    from(upTo(3))
      .pipe(sequential(() => turn().then(() => done++), { queue }))
      .subscribe();
    void queue.add(() => turn().then(() => done++));
    await queue.whenIdle();
    expect(done).toBe(4);
  });

  it('whenRoom wakes one caller per vacancy', async () => {
    const queue = new TaskQueue({ concurrency: 1, maxQueued: 1 });
    const tasks = [deferred(), deferred()];
    for (const { promise } of tasks) void queue.add(() => promise);
    const callers = upTo(3).map(() => queue.whenRoom());
    expect(await Promise.all(callers.map(isSettled))).toEqual([false, false, false]);
    void callers[0].then(() => queue.add(() => 0));
    tasks[0].resolve();
    expect(await Promise.all(callers.map(isSettled))).toEqual([true, false, false]);
    // Callers that add nothing do not strand the others.
    tasks[1].resolve();
    expect(await Promise.all(callers.map(isSettled))).toEqual([true, true, true]);
  });

  it('whenRoom lets many producers fill every slot and never overflow', async () => {
    const queue = new TaskQueue({ concurrency: 5, maxQueued: 2 });
    let peak = 0;
    queue.state$.subscribe(({ running }) => (peak = Math.max(peak, running)));
    const added = upTo(100).map(async (n) => {
      await queue.whenRoom();
      return queue.add(() => turn().then(() => n));
    });
    expect([await Promise.all(added), peak]).toEqual([upTo(100), 5]);
  });

  it('whenRoom is not held up by a vacancy that an earlier call let pass', async () => {
    const queue = new TaskQueue({ maxQueued: 2, paused: true });
    void queue.add(() => 0);
    for (const _ of upTo(5)) await queue.whenRoom();
    expect(await isSettled(queue.whenRoom())).toBeTrue();
  });

  it('whenRoom starts an operator to which it passes a vacancy on', async () => {
    const queue = new TaskQueue({ concurrency: 2, maxQueued: 1, paused: true });
    const task = jasmine.createSpy();
    void queue.add(() => NEVER);
    void queue.whenRoom();
    of(1).pipe(settleAll(task, { queue })).subscribe();
    queue.resume();
    await turn();
    void queue.whenRoom();
    expect(task).toHaveBeenCalled();
  });

  it('whenRoom keeps its word though a retry has come back', async () => {
    const queue = new TaskQueue({ concurrency: 1, maxQueued: 1 });
    const added: Promise<unknown>[] = [];
    for (const n of upTo(20)) {
      await queue.whenRoom();
      added.push(
        queue.add(({ attempt }) => (attempt > 1 ? n : Promise.reject('once')), {
          retry: { retries: 1, delayMs: 1 },
        }),
      );
    }
    expect(await Promise.all(added)).toEqual(upTo(20));
  });
});
