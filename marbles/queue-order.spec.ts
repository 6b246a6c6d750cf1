import { TaskQueue } from '../src';
import { after, marbles, record, spyOnStarts } from './helpers';

describe('the waiting tasks of a TaskQueue', () => {
  for (const gone of ['b', 'c', 'e', 'bc', 'dc', 'edcb']) {
    it(
      `keep their order and their count when ${gone} leave`,
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: 1 });
        const [events, states] = [record(queue.events$), record(queue.state$)];
        const task = spyOnStarts(() => after(10));
        const run = (name, options?) => record(queue.run(() => task(name), options));
        const runs = Object.fromEntries([...'abcde'].map((name) => [name, run(name)]));
        for (const name of gone) runs[name].subscription.unsubscribe();
        expect(states.values.at(-1).waiting).toBe(4 - gone.length);

        run('f', { cost: 1 });
        run('g');
        flush();
        expect(task.items).toEqual([...'abcdefg'].filter((name) => !gone.includes(name)));
        expect(events.values.filter(({ type }) => type === 'cancelled')).toEqual(
          [...gone].map((name) => ({ type: 'cancelled', id: 'abcde'.indexOf(name) })),
        );
      }),
    );
  }

  it('keep the options that they were given, though the object changes', () => {
    const queue = new TaskQueue({ paused: true });
    const options = { accept: () => true };
    const runs = [1, 2, 3].map((value) => record(queue.run(() => value, options)));
    options.accept = () => false;
    queue.resume();
    expect(runs.map(({ error }) => error)).toEqual([undefined, undefined, undefined]);
  });
});
