import { from, Subject } from 'rxjs';
import { settleAll, TaskList, TaskQueue } from '../src';
import { after, marbles, record, spyOnStarts } from './helpers';

describe('a Subject as a key', () => {
  const sockets = [new Subject(), new Subject()];
  const key = (id: number) => sockets[id % 2];
  const ids = [0, 1, 2, 3];
  const ways = {
    'an operator': (task) => record(from(ids).pipe(settleAll(task, { key }))),
    'a list': (task) => new TaskList(task, { key }).add(ids),
    'a queue'(task) {
      const queue = new TaskQueue();
      for (const id of ids) record(queue.run(() => task(id), { key: key(id) }));
    },
  };

  for (const [way, start] of Object.entries(ways)) {
    it(
      `is a key like any other in ${way}`,
      marbles(({ flush }) => {
        const task = spyOnStarts(() => after(10));
        start(task);
        flush();
        expect(task.times).toEqual([0, 0, 10, 10]);
        expect(sockets.some((socket) => socket.observed)).toBeFalse();
      }),
    );
  }
});
