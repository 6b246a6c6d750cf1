import { AsyncLocalStorage } from 'node:async_hooks';
import { spawnSync } from 'node:child_process';
import { BehaviorSubject, defer, firstValueFrom, NEVER, of, Subject, throwError } from 'rxjs';
import { batchLoader, TaskQueue } from '../src';
import { countAlive } from './support/garbage';
import { turn } from './support/promises';

const limits = {
  alone: () => ({}),
  'with a retry': () => ({ retry: { retries: 1, delayMs: 0 } }),
  'with a changing limit': () => ({ concurrency: new BehaviorSubject(1) }),
  'on a queue': () => ({ queue: new TaskQueue({ concurrency: 1 }), retry: 1 }),
};

for (const [company, options] of Object.entries(limits)) {
  describe(`a batchLoader ${company}`, () => {
    const user = new AsyncLocalStorage();
    afterAll(() => user.disable());

    it("runs each call as its first remaining caller, and notifies each caller as that caller's own", async () => {
      const heard = [];
      const note = (what) => heard.push(`${what} ${user.getStore()}`);
      const answer$ = new Subject<string[]>();
      const task = (batch) => (
        note(`call ${batch}`),
        defer(() => (note('subscribe'), batch[0] === 'a' ? answer$ : of([new Error()])))
      );
      const load = batchLoader(task, 2, {
        ...options(),
        ...('retry' in options() && { retry: 0 }),
      });
      const ask = (name, item) =>
        user.run(name, () => load(item).subscribe({ next: note, error: () => note('error') }));

      const early = ask('al', 'a');
      ask('bo', 'a');
      early.unsubscribe();
      ask('cy', 'b');
      ask('di', 'c');
      const last = firstValueFrom(load('c')).catch(() => {});
      user.run('server', () => (answer$.next(['A', 'B']), answer$.complete()));
      await last;
      expect(heard).toEqual([
        ...['call a,b bo', 'subscribe bo', 'A bo', 'B cy'],
        ...['call c di', 'subscribe di', 'error di'],
      ]);
    });

    it("runs each half as its own first caller, and keeps a task's enterWith from them", async () => {
      const heard = [];
      const task = async (batch) => {
        heard.push(`call ${batch} ${user.getStore()}`);
        user.enterWith('task');
        if (batch.length > 1) throw 'bad';
        return batch;
      };
      const load = batchLoader(task, 2, { ...options(), splitWhen: () => true });
      await Promise.all(
        ['al', 'bo'].map((name) =>
          user.run(name, () => load(name).forEach(() => heard.push(`${name} ${user.getStore()}`))),
        ),
      );
      expect(heard).toEqual(['call al,bo al', 'call al al', 'al al', 'call bo bo', 'bo bo']);
    });

    const endings = {
      answered: (batch) => of(batch.map((item) => ({ item }))),
      failed: (batch) => throwError(() => ({ status: 404, batch })),
      cancelled: () => NEVER,
    };
    for (const [ending, task] of Object.entries(endings)) {
      it(`holds no item, subscriber or context once its calls are ${ending}`, async () => {
        const references = [];
        const tracked = (object) => (references.push(new WeakRef(object)), object);
        const load = batchLoader(task, 2, { ...options(), splitWhen: () => true });
        const subscriptions = Array.from({ length: 7 }, () =>
          user.run(tracked({}), () => load(tracked({})).subscribe(tracked({ error() {} }))),
        );
        await turn();
        subscriptions.splice(0).forEach((subscription) => subscription.unsubscribe());
        expect(await countAlive(references, 0)).toBe(0);
        // The loader itself is still in use.
        load({})
          .subscribe({ error() {} })
          .unsubscribe();
      });
    }
  });
}

describe('a batchLoader under zone.js', () => {
  it("runs the call in its first caller's zone, and notifies each caller in its own", () => {
    const script = `
      require('zone.js/node');
      const { batchLoader } = require('./src');
      const note = (what) => console.log(what, Zone.current.name);
      const task = (batch) => (note('call'), new Promise((resolve) => Zone.root.run(() => setTimeout(resolve, 0, batch))));
      const load = batchLoader(task, 2);
      for (const name of 'abc') Zone.root.fork({ name }).run(() => load(name).subscribe(note));`;
    const flags = ['--no-deprecation', '-r', 'ts-node/register', '-e'];
    const { stdout, stderr } = spawnSync(process.execPath, [...flags, script]);
    expect(`${stderr}${stdout}`).toBe('call a\na a\nb b\ncall c\nc c\n');
  });
});
