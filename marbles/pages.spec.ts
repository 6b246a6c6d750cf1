import { concatMap, NEVER, of, take, throwError } from 'rxjs';
import { PageError, pagedBatch, paginate, sequential, TaskQueue, values } from '../src';
import { after, at, failAfter, marbles, now, record, spyOnStarts } from './helpers';

const pagers = {
  paginate: (fetchPage, first, options?) => paginate(fetchPage, first, options),
  pagedBatch: (fetchPage, first, options?) =>
    of(first).pipe(
      pagedBatch(fetchPage, (item) => item, options),
      values(),
    ),
};

function* from1To(last: number) {
  for (let n = 1; n <= last; n++) yield n;
}

for (const [name, page] of Object.entries(pagers)) {
  describe(`${name}, with upcoming,`, () => {
    /** Page `n` holds the item `n`, and takes 10 ms unless `answers` says otherwise. */
    const server = (upcoming, answers = {}) =>
      spyOnStarts(
        (n, context) =>
          answers[n]?.(context) ?? after(10, { items: [n], upcoming: n ? undefined : upcoming }),
      );

    it(
      'fetches prefetch pages at once, and uses them in order',
      marbles(({ flush }) => {
        const fetchPage = server(from1To(5), { 1: () => after(25, { items: [1] }) });
        const seen = record(page(fetchPage, 0, { prefetch: 3 }));
        flush();
        expect(fetchPage.times).toEqual([0, 10, 10, 10, 35, 35]);
        expect([seen.values, seen.endedAt]).toEqual([[0, 1, 2, 3, 4, 5], 45]);
      }),
    );

    it(
      'fetches one at a time without prefetch, past an empty page, and follows the next of the last',
      marbles(({ flush }) => {
        const fetchPage = server([1, 2, 3], {
          1: () => after(10, { items: [], next: null }),
          2: () => after(10, { items: [2], next: 99, upcoming: [98] }),
          3: () => after(10, { items: [3], next: 7 }),
        });
        const seen = record(page(fetchPage, 0));
        flush();
        expect([seen.values, fetchPage.times]).toEqual([
          [0, 2, 3, 7],
          [0, 10, 20, 30, 40],
        ]);
      }),
    );

    it('follows the next of a first page whose list is empty', () => {
      const fetchPage = (n) => ({ items: [n], next: n ? null : 5, upcoming: [] });
      expect(record(page(fetchPage, 0, { prefetch: 2 })).values).toEqual([0, 5]);
    });

    const endings = {
      'a page that is undefined': [() => after(10, undefined), {}],
      'next: false': [() => after(10, { items: [], next: false }), {}],
      'an empty page whose next is null': [() => after(10, { items: [], next: null }), {}],
      maxPages: [() => NEVER, { maxPages: 2 }],
    };
    for (const [ending, [answer, options]] of Object.entries(endings)) {
      it(
        `ends an endless list on ${ending}, and cancels and closes the rest`,
        marbles(({ flush }) => {
          const upcoming = from1To(Infinity);
          const fetchPage = server(upcoming, { 2: answer, 3: () => after(999) });
          const seen = record(page(fetchPage, 0, { prefetch: 3, ...options }));
          flush();
          expect([seen.values, seen.error, now()]).toEqual([[0, 1], undefined, 20]);
          expect(upcoming.next().done).toBeTrue();
        }),
      );
    }

    it(
      "errors after all earlier pages' items, with the first page that failed",
      marbles(({ flush }) => {
        const fetchPage = server(from1To(9), {
          2: () => failAfter(5, 'second'),
          3: () => failAfter(1, 'third'),
        });
        const seen = record(page(fetchPage, 0, { prefetch: 4 }));
        flush();
        expect([seen.values, seen.error.cause, seen.error.cursor]).toEqual([[0, 1], 'second', 2]);
      }),
    );

    it('errors with a cursor that is safe to resume from if the list breaks or is none', () => {
      const errorOf = (upcoming) => {
        const seen = record(page((n) => ({ items: [n], upcoming }), 0, { prefetch: 2 }));
        return [seen.values, seen.error.cursor, String(seen.error.cause)];
      };
      const torn = (function* () {
        yield 1;
        throw 'torn';
      })();
      expect(errorOf(torn)).toEqual([[0, 1], 1, 'torn']);
      expect(errorOf([1, NaN])).toEqual([[0, 1], 1, jasmine.stringMatching(/got NaN/)]);
      expect(errorOf(200)).toEqual([[], 0, jasmine.stringMatching(/upcoming must be an iterable/)]);
    });

    it(
      'keeps to retry, rate and queue',
      marbles(({ flush }) => {
        const fetchPage = server([1, 2, 3], {
          1: ({ attempt }) => (attempt === 1 ? failAfter(5, 'once') : undefined),
        });
        const seen = record(
          page(fetchPage, 0, {
            prefetch: 3,
            retry: { retries: 1, delayMs: 0 },
            queue: new TaskQueue({ concurrency: 2 }),
            rateLimit: { limit: name === 'paginate' ? 4 : 5, intervalMs: 100 },
          }),
        );
        flush();
        expect(seen.values).toEqual([0, 1, 2, 3]);
        expect([fetchPage.items, fetchPage.times]).toEqual([
          [0, 1, 2, 3, 1],
          [0, 10, 10, 15, 100],
        ]);
      }),
    );

    it(
      'runs no more than prefetch pages ahead of a slow consumer, and cancels them with it',
      marbles(({ flush }) => {
        const fetchPage = server(from1To(Infinity));
        const seen = record(page(fetchPage, 0, { prefetch: 3 }).pipe(sequential(() => NEVER)));
        at(500, () => seen.subscription.unsubscribe());
        flush();
        expect(fetchPage.items.length).toBeLessThanOrEqual(5);
      }),
    );
  });

  describe(`${name}, in a loop,`, () => {
    /** Pages through `pageAt(cursor, fetchesSoFar)` for 5,000 pages at most. */
    function follow(pageAt, first: unknown = 0) {
      let fetches = 0;
      const seen = record(page((cursor) => pageAt(cursor, fetches++), first, { maxPages: 5000 }));
      return { ...seen, fetches };
    }

    it('errors before the items of a repeated page run twice, though they were changed', () => {
      const repeated = () => ({ items: [{ id: 1, tags: ['a'] }], next: { after: 1 } });
      const seen = record(
        page(repeated, { after: 1 }).pipe(concatMap((item) => [Object.assign(item, { id: 2 })])),
      );
      expect(seen.values.length).toBe(1);
      expect(seen.error).toBeInstanceOf(PageError);
      expect(seen.error.message).toMatch(/Page 1 failed: .* loop/);
    });

    for (const lead of [0, 1, 6, 1025]) {
      it(`finds a cycle of any length within three rounds, after ${lead} other pages`, () => {
        for (const length of [1, 2, 3, 7, 8, 9, 100]) {
          const next = (n) => (n + 1 < lead + length ? n + 1 : lead);
          const byCursor = follow((n) => ({ items: [n], next: next(n) }));
          const byItems = follow((_, n) => ({
            items: [n < lead ? n : lead + ((n - lead) % length)],
            next: 0,
          }));
          for (const { error, values } of [byCursor, byItems]) {
            expect(error).toBeInstanceOf(PageError);
            expect(values.length).toBeGreaterThanOrEqual(lead + length);
            expect(values.length).toBeLessThanOrEqual(lead + (length === 1 ? 1 : 3 * length));
          }
        }
      });
    }

    it('finds a cycle of empty pages', () => {
      expect(follow((n) => ({ items: [], next: 1 - n })).error).toBeInstanceOf(PageError);
    });

    it('goes on with a scroll id, and with equal items under other cursors', () => {
      const scrolled = follow((_, n) => ({ items: n < 50 ? [n] : [], next: 'id' }), 'id');
      const equal = follow((n) => ({ items: ['same'], next: n < 49 && n + 1 }));
      for (const { values, error } of [scrolled, equal])
        expect([values.length, error]).toEqual([50, undefined]);
    });

    it('compares plain data by value, and anything else by identity', () => {
      const isLoop = (a, b) =>
        !!follow((_, n) => [{ items: [a], next: 0 }, { items: [b] }][n]).error;
      const cyclic = () => ((object) => Object.assign(object, { object }))({});
      const date = new Date(0);
      const same = [
        [
          { a: 1, b: [2] },
          { b: [2], a: 1 },
        ],
        [NaN, NaN],
        [1n, 1n],
        [date, date],
        [cyclic(), cyclic()],
        [Object.create(null), {}],
      ];
      const different = [
        [1, '1'],
        [1, 1n],
        [null, undefined],
        [['a,b'], ['a', 'b']],
        [{ a: 1 }, { b: 1 }],
        [date, new Date(0)],
        [[], {}],
      ];
      expect(same.filter(([a, b]) => !isLoop(a, b))).toEqual([]);
      expect(different.filter(([a, b]) => isLoop(a, b))).toEqual([]);
    });

    it('ends on an empty page that names its own cursor, an object too', () => {
      const { fetches, error } = follow(() => ({ items: [], next: { at: 1 } }), { at: 1 });
      expect([fetches, error]).toEqual([1, undefined]);
    });

    it('goes on with one cursor object that the fetch moves along', () => {
      const move = (cursor) => ({ items: ['same'], next: ++cursor.at < 3 && cursor });
      expect(follow(move, { at: 0 }).values.length).toBe(3);
    });

    it('takes a cursor that is very deep, or one of many that refer to each other', () => {
      const list = [...Array(2000).keys()].reduce((next, n) => ({ n, next }), null);
      const peers = Array.from({ length: 30 }, () => ({}));
      peers.forEach((peer, n) => Object.assign(peer, { n, peers, next: peers[n + 1] }));
      const walk = (first) => follow(({ n, next }) => ({ items: [n], next }), first).values.length;
      expect([walk(list), walk(peers[0])]).toEqual([2000, 30]);
    });

    it('errors on a next of NaN, with the cursor that gave it', () => {
      const { error, values } = follow((n) => ({ items: [n], next: n ? NaN : 1 }));
      expect([values, error.cursor]).toEqual([[0], 1]);
      expect(error.message).toMatch(/next cursor must be .*; got NaN/);
    });
  });
}

describe('the last page', () => {
  it('is reported with no next if it said false', () => {
    const onPage = jasmine.createSpy();
    record(of(0).pipe(pagedBatch(() => ({ items: [1], next: false }), String, { onPage })));
    expect(onPage.calls.allArgs().map(([{ next }]) => next)).toEqual([undefined]);
  });

  it('is not one of a lazy upcoming that is empty with no next, or full with a next of null', () => {
    const pages = [
      { items: [0], upcoming: from1To(3) },
      { items: [] },
      { items: [2], next: null },
      { items: [3] },
    ];
    expect(record(paginate((n) => pages[n], 0)).values).toEqual([0, 2, 3]);
  });

  it(
    'is not retried once it has called stop',
    marbles(({ flush }) => {
      const fetchPage = spyOnStarts((_, { stop }) => (stop(), failAfter(1, 'down')));
      const seen = record(paginate(fetchPage, 0, { retry: 3 }));
      flush();
      expect([fetchPage.times, seen.error.cause]).toEqual([[0], 'down']);
    }),
  );
});

describe('upcoming pages', () => {
  it(
    'are checkpointed in order, with the cursor that follows, and never past an unfinished one',
    marbles(({ flush }) => {
      const fetchPage = (n) =>
        n === 3
          ? throwError(() => 'down')
          : after(n === 1 ? 50 : 1, { items: [n], upcoming: from1To(5) });
      const onPage = spyOnStarts();
      record(of(0).pipe(pagedBatch(fetchPage, () => after(1), { prefetch: 4, onPage })));
      flush();
      expect([onPage.items.map(({ next }) => next), onPage.times]).toEqual([
        [1, 2, 3],
        [2, 52, 53],
      ]);
    }),
  );

  it(
    'end with the one whose fetch calls stop',
    marbles(({ flush }) => {
      const fetchPage = (n, { stop }) => {
        if (n === 2) at(1, stop);
        return after(n > 2 ? 999 : 10, { items: [n], upcoming: from1To(Infinity) });
      };
      const seen = record(paginate(fetchPage, 0, { prefetch: 4 }).pipe(take(9)));
      flush();
      expect([seen.values, now()]).toEqual([[0, 1, 2], 20]);
    }),
  );
});
