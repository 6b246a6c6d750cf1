import { inspect } from 'node:util';
import { NEVER, of } from 'rxjs';
import * as rxjs6 from 'rxjs-6';
import { record, results } from '../marbles/helpers';
import * as bulk from '../src';

describe('an Observable of RxJS 6', () => {
  it('is torn down when it ends, and when it is cancelled', () => {
    const tornDown = jasmine.createSpy();
    const subject = new rxjs6.Subject();
    const work = new rxjs6.Observable((subscriber) => {
      const subscription = subject.subscribe(subscriber);
      return () => (subscription.unsubscribe(), tornDown());
    });
    const ended = record(of(work, rxjs6.of(2)).pipe(bulk.sequential(bulk.invoke)));
    record(of(work).pipe(bulk.settleAll())).subscription.unsubscribe();
    record(new bulk.TaskQueue().run(() => work)).subscription.unsubscribe();
    expect(tornDown).toHaveBeenCalledTimes(2);
    subject.next(1);
    subject.complete();
    expect([results(ended.values), tornDown.calls.count()]).toEqual([[1, 2], 3]);
  });
});

describe('a second copy of the package', () => {
  function loadCopy(): typeof bulk {
    const cached = Object.entries(require.cache).filter(([path]) =>
      /[\\/]src[\\/]outcomes/.test(path),
    );
    for (const [path] of cached) delete require.cache[path];
    const files = ['errors', 'page-error', 'batch-error', 'missing-error'];
    const copy = Object.assign(
      {},
      ...files.map((file) => module.require(`../src/outcomes/${file}`)),
    );
    Object.assign(require.cache, Object.fromEntries(cached));
    return copy;
  }

  it('has errors that this one recognises, each as its own class only', () => {
    const copy = loadCopy();
    const names = Object.keys(bulk).filter((name) => name.endsWith('Error'));
    const create = (name) => new copy[name](name === 'BatchError' ? [] : 'x', { index: 0 });
    expect(copy.SkippedError).not.toBe(bulk.SkippedError);
    expect(
      names.map((name) => names.filter((other) => create(name) instanceof bulk[other]).join()),
    ).toEqual(names);
  });

  it('does not make a lookalike or a parent pass for them', () => {
    class Subclass extends bulk.SkippedError {}
    const values = [new Subclass(), new bulk.SkippedError(), { name: 'SkippedError' }, null, 'x'];
    expect(values.map((value) => value instanceof bulk.SkippedError)).toEqual([
      true,
      true,
      false,
      false,
      false,
    ]);
    expect(values.map((value) => value instanceof Subclass)).toEqual([
      true,
      false,
      false,
      false,
      false,
    ]);
  });
});

describe("a task's context", () => {
  it('shows its signal in a log, before and after it aborts', () => {
    let context;
    const { subscription } = record(
      of(1).pipe(bulk.settleAll((_, given) => ((context = given), NEVER))),
    );
    expect(inspect(context)).toMatch(/signal: AbortSignal { aborted: false }/);
    subscription.unsubscribe();
    expect(inspect(context)).toMatch(/signal: AbortSignal { aborted: true/);
  });
});
