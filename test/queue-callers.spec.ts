import { AsyncLocalStorage } from 'node:async_hooks';
import { spawnSync } from 'node:child_process';
import {
  firstValueFrom,
  from,
  NEVER,
  of,
  Subject,
  toArray,
  timer,
  VirtualTimeScheduler,
} from 'rxjs';
import { results } from '../marbles/helpers';
import { settleAll, SkippedError, TaskQueue } from '../src';
import { collect, deferred, turn, upTo } from './support/promises';

describe('on a shared TaskQueue, the context of its caller is kept for', () => {
  const storage = new AsyncLocalStorage<string>();
  const who = () => storage.getStore();
  const tenants = ['ann', undefined, 'bob', 'cy'];
  /** Calls `act` once as each tenant, on one queue that runs one task at a time. */
  const asEach = (act, options = {}) => {
    const queue = new TaskQueue({ concurrency: 1, ...options });
    return Promise.all(tenants.map((name) => (name ? storage.run(name, act, queue) : act(queue))));
  };
  const later = () => turn().then(who);

  afterAll(() => storage.disable());

  it('a task of add, plain or not', async () => {
    expect(await asEach((queue) => queue.add(later))).toEqual(tenants);
    expect(await asEach((queue) => queue.add(later, { key: 1 }))).toEqual(tenants);
  });

  it('a task that rate or a gate has held, and its retry', async () => {
    const options = { rateLimit: { limit: 1, intervalMs: 1 }, gates: [() => from(turn())] };
    const task = ({ attempt }) => (attempt > 1 ? later() : Promise.reject('once'));
    const retry = { retries: 1, delayMs: 1 };
    expect(await asEach((queue) => queue.add(task, { retry }), options)).toEqual(tenants);
  });

  it('the tasks and callbacks of an operator', async () => {
    const seen = await asEach(async (queue) => {
      const names = new Set();
      const note = () => (names.add(who()), 1);
      const options = { queue, concurrency: 2, cost: note, accept: note, onSettled: note };
      await collect(from(upTo(5)).pipe(settleAll(() => (note(), later()), options)));
      return [...names];
    });
    expect(seen).toEqual(tenants.map((name) => [name]));
  });

  it('what follows the task of an operator, whoever ends its Observable', () => {
    const [queue, reply$, heard] = [new TaskQueue(), new Subject(), []];
    const work = settleAll(() => reply$, { queue, onSettled: () => heard.push(who()) });
    storage.run('ann', () =>
      of(1)
        .pipe(work)
        .subscribe(() => heard.push(who())),
    );
    storage.run('eve', () => queue.run(() => reply$.error('no')).subscribe());
    expect(heard).toEqual(['ann', 'ann']);
  });

  it('the next item, whatever store the task before it has entered', async () => {
    const task = () => ((name) => (storage.enterWith('eve'), name))(who());
    const work = settleAll(task, { queue: new TaskQueue() });
    expect(results(await storage.run('ann', () => collect(of(1, 2).pipe(work))))).toEqual([
      'ann',
      'ann',
    ]);
  });

  it('each item that a caller pushes into a pipeline, even one that has to wait', async () => {
    const jobs$ = new Subject();
    const work = settleAll(later, { concurrency: 1, queue: new TaskQueue() });
    const outcomes = storage.run('eve', () => collect(jobs$.pipe(work)));
    await asEach(() => jobs$.next(0));
    jobs$.complete();
    expect(results(await outcomes)).toEqual(tenants);
  });

  it('the subscriber of run, whoever makes the task emit, end or fail', () => {
    const queue = new TaskQueue({ concurrency: 1 });
    const [work$, controller, heard] = [new Subject(), new AbortController(), []];
    const note = () => heard.push(who());
    const listen = (name, options?) =>
      storage.run(name, () =>
        queue
          .run(() => (name === 'ann' ? work$ : NEVER), options)
          .subscribe({ next: note, error: note, complete: note }),
      );
    listen('ann', { accept: note });
    listen('bob', { signal: controller.signal });
    listen('cy');
    storage.run('eve', () => [controller.abort(), queue.clear(), work$.next(1), work$.complete()]);
    expect(heard).toEqual(['bob', 'cy', 'ann', 'ann', 'ann']);
  });

  it('each of these under zone.js', () => {
    const script = `
      require('zone.js/node');
      const { of } = require('rxjs');
      const { TaskQueue, settleAll } = require('./src');
      const queue = new TaskQueue({ concurrency: 1 });
      const heard = [];
      const note = () => heard.push(Zone.current.name);
      const task = () => (note(), new Promise((resolve) => Zone.root.run(() => setTimeout(resolve))));
      const as = (name, act) => Zone.root.fork({ name }).run(act);
      as('add', () => queue.add(task));
      as('run', () => queue.run(task).subscribe(note));
      as('pipe', () => of(1).pipe(settleAll(task, { queue })).subscribe(note));
      queue.add(task).then(() => console.log(heard.join()));`;
    const { stdout, stderr } = spawnSync(process.execPath, [
      // ts-node uses an API that Node 22 and later warn of.
      '--no-deprecation',
      '-r',
      'ts-node/register',
      '-e',
      script,
    ]);
    expect(`${stderr}${stdout}`).toBe('add,run,run,pipe,pipe,<root>\n');
  });
});

// Jasmine fails a spec that leaves an unhandled rejection.
describe('the promises of TaskQueue.add', () => {
  it('may be ignored by a caller that clears or aborts them, and reject for one that listens', async () => {
    const queue = new TaskQueue({ paused: true });
    const controller = new AbortController();
    for (const options of [{}, {}, { key: 1 }, { signal: controller.signal }])
      void queue.add(() => 0, options);
    void queue.add(() => 0, { signal: AbortSignal.abort() });
    const heard = queue.add(() => 0);
    controller.abort();
    queue.clear();
    await turn();
    await expectAsync(heard).toBeRejectedWithError(SkippedError);
  });

  it('all succeed when ten are made inside a task, with room to run but not to wait', async () => {
    const queue = new TaskQueue({ concurrency: 100, maxQueued: 2 });
    const addTen = () => Promise.all(upTo(10).map((n) => queue.add(() => turn().then(() => n))));
    expect(await queue.add(addTen)).toEqual(upTo(10));
  });

  it('fail, the latest first, when more are made inside a task than can run or wait', async () => {
    const queue = new TaskQueue({ concurrency: 2, maxQueued: 1 });
    const addFour = () =>
      Promise.allSettled(upTo(4).map((n) => queue.add(() => turn().then(() => n))));
    expect(results(await queue.add(addFour))).toEqual([0, 1, 'QueueFullError', 'QueueFullError']);
  });

  it('wait for their key, and are cleared in the order in which they came', async () => {
    const [queue, cleared] = [new TaskQueue(), []];
    const first = queue.run(() => NEVER, { key: 1 }).subscribe();
    const added = upTo(4).map((n) =>
      queue.add(() => NEVER, { key: 1 }).catch(() => cleared.push(n)),
    );
    first.unsubscribe();
    queue.clear();
    await Promise.all(added);
    expect(cleared).toEqual(upTo(4));
  });

  describe('made by a task of the same queue', () => {
    /** Fills every slot with `task`, lets `ms` of virtual time pass, and gives the outcomes so far. */
    async function fillSlots(task, ms: number) {
      const scheduler = new VirtualTimeScheduler(undefined, ms);
      const queue = new TaskQueue({ concurrency: 1, scheduler });
      const outcomes = [];
      of(1)
        .pipe(settleAll(() => task(queue), { queue }))
        .subscribe((outcome) => outcomes.push(outcome));
      await turn();
      scheduler.flush();
      await turn();
      return outcomes.map(({ reason }) => String(reason));
    }
    const deadlock = [jasmine.stringMatching(/deadlock/)];

    it('fail at once if the task returns one', async () => {
      expect(await fillSlots((queue) => queue.add(String), 0)).toEqual(deadlock);
      expect(await fillSlots((queue) => queue.add(String).then(Number), 0)).toEqual(deadlock);
    });

    it('bring a warning after 30 s, and no failure, if the task seems to await one', async () => {
      const warn = spyOn(console, 'warn');
      const tasks = [
        async (queue) => void (await queue.add(String)),
        (queue) => Promise.all([queue.add(String).finally(String)]),
        (queue) => firstValueFrom(queue.run(String)),
      ];
      for (const task of tasks) {
        warn.calls.reset();
        expect([await fillSlots(task, 29_999), warn.calls.count()]).toEqual([[], 0]);
        expect(await fillSlots(task, 30_000)).toEqual([]);
        expect(warn).toHaveBeenCalledOnceWith(jasmine.stringMatching(/deadlock.*`queue`/));
      }
    });

    it('all succeed if slow tasks only seem to await them, with one warning for the queue', async () => {
      const warn = spyOn(console, 'warn');
      const scheduler = new VirtualTimeScheduler();
      const queue = new TaskQueue({ concurrency: 1, scheduler });
      const tracked = [];
      const track = async () => void tracked.push(await queue.add(() => 'tracked'));
      for (const ms of [33_000, 10, 33_000]) {
        const done = queue.add(() => (void track(), timer(ms, scheduler)));
        await turn();
        scheduler.flush();
        await done;
        await turn();
      }
      expect([tracked, warn.calls.count()]).toEqual([Array(3).fill('tracked'), 1]);
      expect(scheduler.now()).toBe(66_010);
    });

    it('fail only if the task returns that very one', async () => {
      const queue = new TaskQueue({ concurrency: 1 });
      let tracked;
      const outer = queue.add(() => {
        tracked = (async () => await queue.add(() => 'tracked'))();
        return queue.add(String).catch(turn).then(turn);
      });
      await outer;
      expect(await tracked).toBe('tracked');
    });

    it('never fail one that is running', async () => {
      const queue = new TaskQueue({ concurrency: 2 });
      const task = (n) => (n ? turn() : queue.add(String).catch(turn)).then(() => n);
      const outcomes = queue.add(() =>
        from(upTo(3)).pipe(settleAll(task, { queue, concurrency: 1 }), toArray()),
      );
      expect(results(await outcomes)).toEqual([0, 1, 2]);
    });

    it('keep working if the task does not wait for them', async () => {
      const [parent, child] = [deferred(), jasmine.createSpy()];
      const task = (queue) => {
        void queue.add(child);
        void queue.add(child).then(String).finally(String).catch(String);
        queue.run(child).subscribe({ error: fail });
        return parent.promise;
      };
      expect(await fillSlots(task, 3_600_000)).toEqual([]);
      parent.resolve();
      await turn();
      expect(child).toHaveBeenCalledTimes(3);
    });
  });
});

describe('whenRoom', () => {
  function fullQueue() {
    const queue = new TaskQueue({ concurrency: 1, maxQueued: 1 });
    const first = deferred();
    for (const work of [first.promise, NEVER]) void queue.add(() => work);
    return { queue, makeRoom: first.resolve };
  }

  it('passes on the vacancy of a caller that adds nothing, while a long task runs', async () => {
    const { queue, makeRoom } = fullQueue();
    const woken = [];
    for (const n of upTo(3)) void queue.whenRoom().then(() => woken.push(n));
    makeRoom();
    await turn();
    expect(woken).toEqual([0, 1, 2]);
  });

  it('keeps the vacancy for a caller behind any number of async functions', async () => {
    const { queue, makeRoom } = fullQueue();
    const wrapped = async (depth) => void (await (depth ? wrapped(depth - 1) : queue.whenRoom()));
    const added = [];
    for (const n of upTo(3)) void wrapped(200).then(() => added.push(n) && queue.add(() => n));
    makeRoom();
    await turn();
    expect(added).toEqual([0]);
  });

  it('passes it on by a timer where there is no nextTick', async () => {
    const scheduler = new VirtualTimeScheduler();
    const queue = new TaskQueue({ maxQueued: 1, scheduler });
    const { nextTick } = process;
    const callers = [queue.whenRoom(), queue.whenRoom()];
    process.nextTick = undefined;
    await callers[0];
    process.nextTick = nextTick;
    await turn();
    await expectAsync(callers[1]).toBePending();
    scheduler.flush();
    expect(results(await Promise.allSettled(callers))).toEqual([undefined, undefined]);
  });
});
