import { from, NEVER, of, range } from 'rxjs';
import { PageError, pagedBatch, sequential, SkippedError, TaskQueue } from '../src';
import { itKeepsTheCommonPromises } from './checklist';
import { after, at, failAfter, letters, marbles, record, results, spyOnStarts } from './helpers';

describe('pagedBatch', () => {
  // Each source value becomes a run of one page with one item.
  itKeepsTheCommonPromises((task, options) =>
    pagedBatch((item) => ({ items: [item] }), task, options),
  );

  const pages = [{ items: [...'ab'], next: 1 }, { items: [...'cd'], next: 2 }, { items: ['e'] }];
  const fetchAfter = (ms: number) => spyOnStarts((cursor) => after(ms, pages[cursor]));
  const same = (item) => item;

  it(
    'fetches a page, settles it, awaits onPage and goes on',
    marbles(({ cold, expectObservable, expectSubscriptions, flush }) => {
      const fetchPage = fetchAfter(2);
      const work = cold('-(x|)');
      const saving = cold('--|');
      const outcomes$ = of(0).pipe(
        pagedBatch(fetchPage, () => work, { concurrency: 1, onPage: () => saving }),
      );
      expectObservable(outcomes$.pipe(letters())).toBe('---xx----xx----x-|');
      expectSubscriptions(saving.subscriptions).toBe(['----^-!', '----------^-!', '15ms ^-!']);
      flush();
      expect(fetchPage.times).toEqual([0, 6, 12]);
    }),
  );

  it('numbers pages per run and items throughout, and reports each page', () => {
    const onPage = jasmine.createSpy();
    const fetchPage = jasmine.createSpy().and.callFake((cursor) => pages[cursor]);
    const { values } = record(of(1, 2).pipe(pagedBatch(fetchPage, same, { onPage })));
    expect(values.map(({ page, index }) => [page, index])).toEqual([
      [0, 0],
      [0, 1],
      [1, 2],
      [0, 3],
    ]);
    expect(onPage.calls.argsFor(0)).toEqual([
      { page: 0, cursor: 1, next: 2, outcomes: values.slice(0, 2) },
    ]);
    expect(fetchPage.calls.allArgs().map(([, { previous }]) => previous)).toEqual([
      undefined,
      values.slice(0, 2),
      undefined,
    ]);
  });

  it('ends where the pages say, and nowhere else', () => {
    const cursorsFetched = (answers, options?) => {
      const fetchPage = spyOnStarts(() => answers.shift());
      expect(record(of('first').pipe(pagedBatch(fetchPage, same, options))).error).toBeUndefined();
      return fetchPage.items.slice(1);
    };
    for (const next of [undefined, null, '', false])
      expect(cursorsFetched([{ items: [1], next }])).toEqual([]);
    expect(cursorsFetched([{ items: [], next: 'first' }])).toEqual([]);
    expect(cursorsFetched([{ items: [1], next: 'first' }])).toEqual(['first']);
    expect(
      cursorsFetched([
        { items: [], next: 0 },
        { items: [], next: false },
      ]),
    ).toEqual([0]);
    expect(cursorsFetched([...pages], { maxPages: 2 })).toEqual([1]);
  });

  it('survives 50,000 synchronous pages', () => {
    const fetchPage = (n: number) => of({ items: [n], next: n < 50_000 ? n + 1 : null });
    expect(record(of(1).pipe(pagedBatch(fetchPage, same))).values.length).toBe(50_000);
  });

  it(
    'fetches prefetch pages ahead, without previous',
    marbles(({ flush }) => {
      const fetchPage = spyOnStarts((cursor, context) => {
        expect('previous' in context).toBeFalse();
        return after(1, pages[cursor]);
      });
      record(of(0).pipe(pagedBatch(fetchPage, () => after(10), { prefetch: 1 })));
      flush();
      expect(fetchPage.times).toEqual([0, 1, 11]);
    }),
  );

  const faults = {
    'a failed fetch': [() => failAfter(1, 'down'), /^down$/],
    null: [() => null, /must be { items, next } or undefined; got null/],
    'a bare array': [() => ['c'], /got an array/],
    'a page with no items': [() => ({ data: [] }), /items must be an array; got undefined/],
  };
  for (const [fault, [answer, cause]] of Object.entries(faults)) {
    it(
      `errors with the cursor to resume from, after earlier outcomes, on ${fault}`,
      marbles(({ flush }) => {
        const fetchPage = (cursor) => (cursor === 0 ? pages[0] : answer());
        const seen = record(
          of(0, 0).pipe(pagedBatch(fetchPage, (item) => after(5, item), { prefetch: 1 })),
        );
        flush();
        expect(results(seen.values)).toEqual(['a', 'b']);
        expect(seen.error).toBeInstanceOf(PageError);
        expect([seen.error.page, seen.error.cursor]).toEqual([1, 1]);
        expect(String(seen.error.cause)).toMatch(cause);
      }),
    );
  }

  it(
    "errors with the page's own cursor if onPage fails",
    marbles(({ flush }) => {
      const seen = record(
        of(1).pipe(pagedBatch(fetchAfter(1), same, { onPage: () => failAfter(1, 'full') })),
      );
      flush();
      expect([seen.error.cause, seen.error.page, seen.error.cursor]).toEqual(['full', 0, 1]);
    }),
  );

  it(
    'checkpoints after a stop only if the whole page ran, and drops what it prefetched',
    marbles(({ flush }) => {
      const runs = ['a', 'b'].map((last) => {
        const onPage = jasmine.createSpy();
        const fetchPage = (cursor) => (cursor === 0 ? pages[0] : failAfter(0, 'down'));
        const options = {
          concurrency: 1,
          prefetch: 1,
          onPage,
          stopWhen: ({ item }) => item === last,
        };
        return {
          onPage,
          seen: record(of(0).pipe(pagedBatch(fetchPage, (item) => after(2, item), options))),
        };
      });
      flush();
      expect(runs.map(({ onPage }) => onPage.calls.count())).toEqual([0, 1]);
      expect(runs.map(({ seen }) => [results(seen.values), seen.error])).toEqual([
        [['a', 'SkippedError'], undefined],
        [['a', 'b'], undefined],
      ]);
    }),
  );

  it(
    'lets no later checkpoint pass an item that a queue skipped',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 1 });
      const onPage = jasmine.createSpy();
      const seen = record(
        of(0).pipe(pagedBatch(fetchAfter(1), (item) => after(5, item), { queue, onPage })),
      );
      at(3, () => queue.clear());
      flush();
      expect(results(seen.values)).toEqual(['a', 'SkippedError', 'c', 'd', 'e']);
      expect(onPage).not.toHaveBeenCalled();
    }),
  );

  it(
    'cancels a fetch or an onPage that is under way',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const hung = cold<never>('-');
      expectObservable(of(0).pipe(pagedBatch(() => hung, same)), '-!').toBe('');
      expectObservable(of(0).pipe(pagedBatch(() => hung, same, { stopOn: after(2) }))).toBe('--|');
      expectObservable(
        of(0).pipe(pagedBatch(() => ({ items: [] }), same, { onPage: () => hung })),
        '---!',
      ).toBe('');
      expectSubscriptions(hung.subscriptions).toBe(['^!', '^-!', '^--!']);
    }),
  );

  it(
    'applies timeout, retry and one rate limit to fetches and items',
    marbles(({ flush }) => {
      const fetchPage = spyOnStarts((cursor, { attempt }) =>
        attempt === 1 ? NEVER : pages[cursor],
      );
      const task = spyOnStarts();
      const options = {
        timeoutMs: 3,
        retry: { retries: 1, delayMs: 0 },
        rateLimit: { limit: 1, intervalMs: 10 },
      };
      record(of(1).pipe(pagedBatch(fetchPage, task, options)));
      flush();
      expect([fetchPage.times, task.times]).toEqual([
        [0, 10, 40, 50],
        [20, 30, 60],
      ]);
    }),
  );

  it(
    'fetches nothing while the next operator is full',
    marbles(({ flush }) => {
      const fetchPage = fetchAfter(1);
      record(
        of(0).pipe(
          pagedBatch(fetchPage, same),
          sequential(() => after(10)),
        ),
      );
      flush();
      expect(fetchPage.times).toEqual([0, 21, 42]);
    }),
  );

  it(
    'counts waiting first cursors and waiting items for maxQueued',
    marbles(({ flush }) => {
      const seen = record(range(9).pipe(pagedBatch(fetchAfter(1), same, { maxQueued: 2 })));
      const big = record(
        from([0]).pipe(
          pagedBatch(
            () => ({ items: [1, 2, 3] }),
            () => after(1),
            { concurrency: 1, maxQueued: 1 },
          ),
        ),
      );
      flush();
      expect(seen.error.name).toBe('QueueFullError');
      expect([big.values.length, big.error.items]).toEqual([1, [2, 3]]);
    }),
  );

  it(
    'tells a skipped item by its attempts, whatever its reason has become',
    marbles(({ flush }) => {
      const [hooked, throwing] = [jasmine.createSpy(), jasmine.createSpy()];
      const queue = new TaskQueue({ concurrency: 1 });
      const onSettled = ({ status }) => status === 'rejected' && failAfter(1, 'hook');
      record(
        of(0).pipe(pagedBatch(fetchAfter(1), () => after(5), { queue, onSettled, onPage: hooked })),
      );
      record(
        of(0).pipe(
          pagedBatch(fetchAfter(1), () => failAfter(1, new SkippedError()), { onPage: throwing }),
        ),
      );
      at(3, () => queue.clear());
      flush();
      expect([hooked.calls.count(), throwing.calls.count()]).toEqual([0, 3]);
    }),
  );

  it(
    'does not fetch a failed page again while it finishes the one before',
    marbles(({ flush }) => {
      const fetchPage = spyOnStarts((cursor) => (cursor === 0 ? pages[0] : failAfter(1, 'down')));
      record(of(0).pipe(pagedBatch(fetchPage, () => after(10), { prefetch: 3 })));
      flush();
      expect(fetchPage.items).toEqual([0, 1]);
    }),
  );
});
