import { NEVER, of, take } from 'rxjs';
import { PageError, paginate, pull, sequential, TaskQueue, unfold } from '../src';
import { after, at, failAfter, marbles, record, results, spyOnStarts } from './helpers';

describe('unfold', () => {
  it(
    'emits each awaited step, but not the seed, until undefined',
    marbles(({ expectObservable }) => {
      const step = (n: number) => after(2, n < 2 ? n + 1 : undefined);
      expectObservable(unfold(0, step)).toBe('--a-b-|', { a: 1, b: 2 });
      expectObservable(unfold(0, () => failAfter(1, 'error'))).toBe('-#');
    }),
  );

  it('takes 50,000 synchronous steps, and makes the step that stops the last', () => {
    const { values } = record(
      unfold(0, (n, { index, stop }) => (index === 49_999 && stop(), n + 1)),
    );
    expect([values.length, values.at(-1)]).toEqual([50_000, 50_000]);
  });

  it(
    'steps only when there is room, and cancels a pending step',
    marbles(({ flush }) => {
      let signal;
      const step = spyOnStarts((n, context) => (({ signal } = context), after(5, n + 1)));
      const { subscription } = record(unfold(0, step).pipe(sequential(() => after(10))));
      at(32, () => subscription.unsubscribe());
      flush();
      expect([step.times, signal.aborted]).toEqual([[0, 15, 30], true]);
    }),
  );
});

describe('paginate', () => {
  const endless = () => spyOnStarts((n) => after(1, { items: [n, n + 1], next: n + 2 }));

  it(
    'emits the items of each page, up to maxPages or a stop',
    marbles(({ expectObservable }) => {
      const numbers = { a: 0, b: 1, c: 2, d: 3 };
      const fetchPage = (n: number) => after(5, { items: [n, n + 1], next: n + 2 });
      expectObservable(paginate(fetchPage, 0, { maxPages: 2 })).toBe('-----(ab)-(cd|)', numbers);
      expectObservable(paginate((n, { stop }) => (stop(), fetchPage(n)), 0)).toBe(
        '-----(ab|)',
        numbers,
      );
    }),
  );

  it(
    'fetches only as fast as its consumer works, plus prefetch',
    marbles(({ flush }) => {
      const [lazy, eager] = [endless(), endless()];
      record(
        paginate(lazy, 0).pipe(
          sequential(() => after(10)),
          take(5),
        ),
      );
      record(
        paginate(eager, 0, { prefetch: 2 }).pipe(
          sequential(() => after(10)),
          take(5),
        ),
      );
      flush();
      expect(lazy.times).toEqual([0, 21, 42]);
      expect(eager.times).toEqual([0, 1, 2, 21, 41]);
    }),
  );

  it(
    'errors with PageError after the outcomes of what was read',
    marbles(({ flush }) => {
      const fetchPage = (n: number) =>
        n === 0 ? { items: [...'ab'], next: 7 } : failAfter(1, 'down');
      const seen = record(
        paginate(fetchPage, 0, { prefetch: 1 }).pipe(sequential((item) => after(10, item))),
      );
      flush();
      expect(results(seen.values)).toEqual(['a', 'b']);
      expect(seen.error).toBeInstanceOf(PageError);
      expect([seen.error.cause, seen.error.page, seen.error.cursor]).toEqual(['down', 1, 7]);
    }),
  );

  it(
    'takes retry, timeoutMs, rateLimit and queue',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ paused: true });
      const fetchPage = spyOnStarts((n, { attempt }) => (attempt === 1 ? NEVER : { items: [n] }));
      const options = {
        queue,
        timeoutMs: 2,
        retry: { retries: 1, delayMs: 0 },
        rateLimit: { limit: 1, intervalMs: 10 },
      };
      const seen = record(paginate(fetchPage, 'a', options));
      at(5, () => queue.resume());
      flush();
      expect([fetchPage.times, seen.values]).toEqual([[5, 15], ['a']]);
    }),
  );

  it(
    'cancels a pending fetch',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const hung = cold<never>('-');
      expectObservable(
        paginate(() => hung, 0),
        '--!',
      ).toBe('');
      expectSubscriptions(hung.subscriptions).toBe('^-!');
    }),
  );

  it('survives 50,000 synchronous pages', () => {
    expect(
      record(paginate((n: number) => of({ items: [n], next: n + 1 }), 0, { maxPages: 50_000 }))
        .values.length,
    ).toBe(50_000);
  });
});

describe('pull', () => {
  it('can be subscribed twice, given an array, a Set or a generator function', () => {
    const generate = function* () {
      yield* [1, 2];
    };
    for (const source of [[1, 2], new Set([1, 2]), generate]) {
      const source$ = pull(source);
      expect([record(source$).values, record(source$).values]).toEqual([
        [1, 2],
        [1, 2],
      ]);
    }
  });

  it(
    'errors after the outcomes of what was read',
    marbles(({ flush }) => {
      const broken = function* () {
        yield 'a';
        throw 'error';
      };
      const seen = record(pull(broken).pipe(sequential((item) => after(5, item))));
      flush();
      expect([results(seen.values), seen.error]).toEqual([['a'], 'error']);
    }),
  );

  it(
    'closes a generator once, even one that unsubscribes from within',
    marbles(({ flush }) => {
      const closed = jasmine.createSpy();
      const generate = function* () {
        try {
          yield 1;
          seen.subscription.unsubscribe();
          yield 2;
        } finally {
          closed();
        }
      };
      const seen = record(pull(generate).pipe(sequential(() => after(5))));
      flush();
      expect(closed).toHaveBeenCalledTimes(1);
    }),
  );
});
