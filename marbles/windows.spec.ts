import {
  BehaviorSubject,
  bufferTime,
  EMPTY,
  ReplaySubject,
  share,
  skip,
  startWith,
  Subject,
  tap,
  concatMap,
  defer,
  from,
  groupBy,
  interval,
  map,
  merge,
  NEVER,
  of,
  take,
  toArray,
  windowCount,
  windowTime,
} from 'rxjs';
import { invoke, paginate, pull, sequential, settleAll, values } from '../src';
import { after, at, counter, marbles, record, results } from './helpers';

describe('backpressure gives way', () => {
  const ids = [...Array(10).keys()];
  const sources = {
    pull: () => pull(ids),
    paginate: () =>
      paginate((n: number) => after(3, { items: [n, n + 1], next: n < 8 && n + 2 }), 0),
    'a work operator': () =>
      from(ids).pipe(
        sequential((id) => after(3, id)),
        values(),
      ),
  };
  const windows = {
    windowTime: windowTime(20),
    windowCount: windowCount(3),
    groupBy: groupBy(() => 0),
  };
  const wrappings = {
    bare: [(window) => window, (window) => window.pipe(toArray())],
    piped: [(window) => window.pipe(toArray()), invoke],
    'in an object': [(window) => ({ parts: [window] }), ({ parts }) => parts[0].pipe(toArray())],
    'in a closure': [(window) => ({ read: () => window.pipe(toArray()) }), ({ read }) => read()],
    'in a function': [(window) => () => window.pipe(toArray()), invoke],
    deferred: [(window) => defer(() => window).pipe(toArray()), invoke],
  };

  function expectAllItems(source$, flush) {
    const seen = record(source$);
    flush();
    expect(results(seen.values).flat()).toEqual(ids);
    expect([seen.endedAt >= 0, seen.error]).toEqual([true, undefined]);
  }

  for (const [source, create] of Object.entries(sources)) {
    for (const [name, window] of Object.entries(windows)) {
      for (const [wrapping, [wrap, task]] of Object.entries(wrappings)) {
        it(
          `to ${name}, ${wrapping}, behind ${source}`,
          marbles(({ flush }) =>
            expectAllItems(create().pipe(window, map(wrap), sequential(task)), flush),
          ),
        );
      }
    }

    for (const [shape, wrap] of Object.entries({
      bare: (rows) => rows,
      wrapped: (rows) => ({ rows }),
    })) {
      it(
        `to the ${shape} empty buffers that keep a slow consumer full, behind ${source}`,
        marbles(({ flush }) => {
          const save = (buffer) => after(4, buffer.rows ?? buffer);
          expectAllItems(create().pipe(bufferTime(2), map(wrap), sequential(save)), flush);
        }),
      );
    }
  }

  const windowings = {
    'groups that outnumber the slots': groupBy((id: number) => id % 3),
    'windows that overlap': windowCount(5, 1),
  };
  for (const [name, window] of Object.entries(windowings)) {
    for (const wrapping of ['bare', 'piped', 'in an object']) {
      it(`to ${name}, ${wrapping}, just as far as behind from`, () => {
        const [wrap, task] = wrappings[wrapping];
        const [pulled, stock] = [pull(ids), from(ids)].map((source) =>
          record(source.pipe(window, map(wrap), sequential(task))),
        );
        expect(pulled.endedAt).toBeDefined();
        expect(results(pulled.values)).toEqual(results(stock.values));
      });
    }
  }

  it('to windows that come only after the source has begun', () => {
    const seen = record(
      pull(ids).pipe(
        windowCount(4),
        skip(1),
        sequential((window) => window.pipe(toArray())),
      ),
    );
    expect(results(seen.values).flat()).toEqual(ids.slice(4));
  });

  it(
    'to empty buffers after only a few of them',
    marbles(({ flush }) => {
      const seen = record(
        sources.paginate().pipe(
          bufferTime(2),
          sequential((rows) => after(4, rows)),
        ),
      );
      flush();
      expect(seen.endedAt).toBeLessThan(200);
    }),
  );

  it(
    'to more groups than slots, hidden in work that has begun to listen',
    marbles(({ flush }) => {
      const listen = (group) => {
        const items$ = new ReplaySubject();
        group.pipe(toArray()).subscribe(items$);
        return () => items$;
      };
      expectAllItems(
        pull(ids).pipe(
          groupBy((id) => id >> 1),
          map(listen),
          sequential(invoke),
        ),
        flush,
      );
    }),
  );

  it(
    'to groups behind share, or behind another first value',
    marbles(({ flush }) => {
      const grouped$ = pull(ids).pipe(
        share(),
        groupBy(() => 0),
        map((group) => ({ group })),
        startWith({ group: EMPTY }),
      );
      expectAllItems(grouped$.pipe(sequential(({ group }) => group.pipe(toArray()))), flush);
    }),
  );

  it(
    'to a bufferTime that also emits when it is full',
    marbles(({ flush }) =>
      expectAllItems(
        pull(ids).pipe(
          bufferTime(10, null, 3),
          sequential((rows) => after(30, rows)),
        ),
        flush,
      ),
    ),
  );

  it(
    'to windows whose operator has a slow consumer itself',
    marbles(({ flush }) => {
      const windows$ = sources['a work operator']().pipe(
        windowCount(2),
        settleAll((window) => window.pipe(toArray())),
        values(),
      );
      expectAllItems(windows$.pipe(sequential((items) => after(50, items))), flush);
    }),
  );
});

describe('backpressure holds', () => {
  it('for items that are, or hold, Observables other than windows', () => {
    const token$ = new BehaviorSubject('token');
    const wraps = [
      () => NEVER.pipe(map(String)),
      () => () => NEVER,
      () => token$.pipe(map(String)),
      () => ({ progress$: new Subject() }),
    ];
    for (const wrap of wraps) {
      const ids = counter();
      record(
        pull(ids).pipe(
          take(99),
          map(wrap),
          settleAll(() => NEVER, { concurrency: 3 }),
        ),
      );
      expect(ids.read).toBe(3);
    }
  });

  it('for Subjects that the source itself gives', () => {
    const read = jasmine.createSpy();
    record(
      pull(Array.from({ length: 9 }, () => new Subject())).pipe(tap(read), sequential(invoke)),
    );
    expect(read).toHaveBeenCalledTimes(1);
  });

  it('without running a getter of the first item', () => {
    const getter = jasmine.createSpy();
    record(
      of(Object.defineProperty({}, 'lazy', { get: getter, enumerable: true })).pipe(
        sequential(() => 0),
      ),
    );
    expect(getter).not.toHaveBeenCalled();
  });

  it('and fails no item that refuses to be looked into', () => {
    const item = new Proxy({}, { ownKeys: () => JSON.parse('{') });
    expect(results(record(of(item).pipe(sequential(() => 'ran'))).values)).toEqual(['ran']);
  });

  /** How many pages are fetched in 2,000 ms, at 5 ms for each. */
  function pagesFetched(between, task) {
    let fetched = 0;
    marbles(() => {
      const fetchPage = (n) => after(5, { items: [...Array(20).keys()], next: (fetched = n + 1) });
      const { subscription } = record(paginate(fetchPage, 0).pipe(between, sequential(task)));
      at(2000, () => subscription.unsubscribe());
    })();
    return fetched;
  }

  it('behind bufferTime, if empty buffers take the consumer no time', () => {
    expect(pagesFetched(bufferTime(7), (rows) => (rows.length ? after(200) : 0))).toBeLessThan(25);
  });

  it('behind an operator that emits later', () => {
    expect(
      pagesFetched(
        concatMap((id) => after(1, id)),
        () => after(20),
      ),
    ).toBeLessThan(10);
  });

  it(
    'beside a source that keeps the consumer full, though the held one is not starved for ever',
    marbles(({ flush }) => {
      const ids = counter();
      record(
        merge(interval(1), pull(ids)).pipe(
          sequential(() => after(2)),
          take(1100),
        ),
      );
      flush();
      expect(ids.read).toBeGreaterThan(10);
      expect(ids.read).toBeLessThan(300);
    }),
  );
});
