import {
  from,
  groupBy,
  lastValueFrom,
  map,
  mergeMap,
  share,
  Subject,
  toArray,
  windowCount,
} from 'rxjs';
import { progress, pull, settleAll, toAsyncIterable, values } from '../src';
import { turn } from './support/promises';

describe('backpressure with promises', () => {
  const ids = [...Array(12).keys()];
  const gather = (window) => lastValueFrom(window.pipe(toArray()));

  const records = {
    'a promise': [(group) => ({ key: group.key, rows: gather(group) }), ({ rows }) => rows],
    'a method': [
      (group) => {
        const rows = gather(group);
        return { name: group.key, run: () => rows };
      },
      (job) => job.run(),
    ],
  };
  for (const [member, [wrap, task]] of Object.entries(records)) {
    it(`gives way to more groups than slots, each behind ${member} in a record`, async () => {
      const groups$ = pull(ids).pipe(
        groupBy((id) => id % 4),
        map(wrap),
      );
      const rows = await gather(groups$.pipe(settleAll(task, { concurrency: 2 }), values()));
      expect(rows).toEqual([0, 1, 2, 3].map((key) => [key, key + 4, key + 8]));
    });
  }

  const shapes = { bare: gather, 'in a record': (window) => ({ rows: gather(window) }) };
  for (const [shape, wrap] of Object.entries(shapes)) {
    for (const [name, split] of Object.entries({
      windows: windowCount(4),
      groups: groupBy((id: number) => id >> 2),
    })) {
      it(`gives way to ${name} as promises, ${shape}, under for await`, async () => {
        const seen = [];
        for await (const value of toAsyncIterable(pull(ids).pipe(split, map(wrap)))) {
          seen.push(...(await (value.rows ?? value)));
        }
        expect(seen).toEqual(ids);
      });
    }
  }

  it('ends behind share and with overlapping windows, if their items are gathered first', async () => {
    const rowsOf = (split) =>
      gather(
        pull(ids).pipe(
          share(),
          split,
          mergeMap((window) => window.pipe(toArray())),
          settleAll(async (rows) => rows.length, { concurrency: 1 }),
          values(),
        ),
      );
    expect(await rowsOf(groupBy((id) => id % 4))).toEqual([3, 3, 3, 3]);
    expect(await rowsOf(windowCount(8, 4))).toEqual([8, 8, 4, 0]);
  });

  async function startsInFirstBody(items, ...after) {
    const task = jasmine.createSpy().and.resolveTo(0);
    const outcomes$ = from(items).pipe(settleAll(task, { concurrency: 2 }), ...after);
    for await (const _ of toAsyncIterable(outcomes$)) {
      await turn();
      return task.calls.count();
    }
  }

  it('holds for items that have a Subject of their own', async () => {
    const items = Array.from({ length: 1000 }, (_, id) => ({ id, cancel$: new Subject() }));
    expect(await startsInFirstBody(items)).toBe(2);
  });

  it('holds behind progress, whose first report comes early as a window does', async () => {
    expect(await startsInFirstBody(ids, progress())).toBe(0);
  });

  it('lets toAsyncIterable be given to map', async () => {
    const iterables = [from('a'), from('b')].map(toAsyncIterable);
    expect(await Promise.all(iterables.map((each) => gather(from(each))))).toEqual([['a'], ['b']]);
  });
});
