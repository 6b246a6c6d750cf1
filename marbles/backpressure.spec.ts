import {
  bufferCount,
  defer,
  filter,
  from,
  map,
  merge,
  NEVER,
  of,
  range,
  scan,
  share,
  Subject,
  switchMap,
  take,
  takeUntil,
  tap,
  toArray,
  zip,
  ReplaySubject,
} from 'rxjs';
import {
  batched,
  inLanes,
  paginate,
  progress,
  pull,
  sequential,
  settleAll,
  summarize,
  TaskQueue,
  values,
} from '../src';
import { after, at, counter, failing, marbles, record, results, spyOnStarts } from './helpers';

describe('backpressure', () => {
  const upTo = (count: number) => [...Array(count).keys()];

  it('reads no further than the free slots, through stock operators', () => {
    const ids = counter();
    record(
      defer(() => pull(ids)).pipe(
        filter((id) => id % 2 === 0),
        scan((_, id) => id),
        takeUntil(NEVER),
        bufferCount(2),
        settleAll(() => NEVER, { concurrency: 3 }),
      ),
    );
    expect(ids.read).toBe(11);
  });

  it(
    'carries through two work operators',
    marbles(({ flush }) => {
      const ids = counter();
      let lead = 0;
      const seen = record(
        pull(ids).pipe(
          settleAll((id) => after(1, id), { concurrency: 4 }),
          progress(),
          filter(({ outcome }) => !!outcome),
          map(({ outcome }) => outcome),
          values(),
          settleAll((id) => after(10, id), { concurrency: 2 }),
          tap(({ index }) => (lead = Math.max(lead, ids.read - index))),
          take(200),
        ),
      );
      flush();
      expect(results(seen.values)).toEqual(upTo(200));
      expect(lead).toBeLessThanOrEqual(6);
    }),
  );

  it(
    'fetches pages only as fast as the uploads go',
    marbles(({ flush }) => {
      let [fetched, uploaded, lead] = [0, 0, 0];
      const fetchPage = (n: number) => {
        lead = Math.max(lead, fetched - uploaded);
        fetched += 10;
        return after(1, { items: upTo(20).map((i) => n + i), next: n + 20 });
      };
      const upload = (batch) => after(100).pipe(tap(() => (uploaded += batch.length)));
      const seen = record(
        paginate(fetchPage, 0, { maxPages: 100 }).pipe(
          filter((n) => n % 2 === 0),
          settleAll((n) => after(2, n), { concurrency: 8 }),
          values(),
          batched(upload, 10, { concurrency: 5 }),
          summarize(),
        ),
      );
      flush();
      expect(seen.values).toEqual([jasmine.objectContaining({ total: 100, rejected: 0 })]);
      expect(lead).toBeLessThanOrEqual(5 * 10 + 10 + 8);
    }),
  );

  it('holds an operator whose source is an array', () => {
    const task = spyOnStarts();
    record(
      range(100).pipe(
        sequential(task),
        sequential(() => NEVER),
      ),
    );
    expect(task.items).toEqual([0]);
  });

  it(
    'stops reading at maxAhead behind a stalled item, and resumes after it',
    marbles(({ flush }) => {
      const ids = counter();
      const task = (id) => after(id === 0 ? 1000 : 1, id);
      const seen = record(
        pull(ids).pipe(settleAll(task, { concurrency: 2, maxAhead: 50 }), take(200)),
      );
      at(999, () => expect(ids.read).toBe(51));
      flush();
      expect(seen.values.length).toBe(200);
    }),
  );

  it(
    'counts an operator as full when an item waits for rate or a queue, or 1,000 for a key',
    marbles(() => {
      const readWith = (options) => {
        const ids = counter();
        record(
          pull(ids).pipe(
            take(5000),
            settleAll(() => NEVER, options),
          ),
        ).subscription.unsubscribe();
        return ids.read;
      };
      expect(readWith({ rateLimit: { limit: 5, intervalMs: 10 } })).toBe(6);
      expect(readWith({ queue: new TaskQueue({ concurrency: 3 }) })).toBe(4);
      expect(readWith({ key: () => 0 })).toBe(1001);
      expect(readWith({ concurrency: NEVER })).toBe(0);
      expect(readWith({})).toBe(5000);
    }),
  );

  it(
    'lets merged sources take turns',
    marbles(({ flush }) => {
      const seen = record(
        merge(pull('aaaa'), pull('bb')).pipe(sequential((item) => after(1, item))),
      );
      flush();
      expect(results(seen.values).join('')).toBe('aababa');
    }),
  );

  it(
    'holds a shared source for its first consumer, until that leaves',
    marbles(({ flush }) => {
      const ids = counter();
      const shared$ = pull(ids).pipe(take(50), share());
      const first = record(shared$.pipe(sequential(() => NEVER)));
      const second = record(shared$);
      at(5, () => [expect(ids.read).toBe(1), first.subscription.unsubscribe()]);
      flush();
      expect(second.values.length).toBe(49);
    }),
  );

  describe('does not hold', () => {
    const lookUp = () => {
      const result$ = new ReplaySubject();
      pull(upTo(5))
        .pipe(
          sequential(() => after(1)),
          toArray(),
          map(({ length }) => length),
        )
        .subscribe(result$);
      return result$;
    };
    const pipelines = {
      'a pipeline inside a task': () =>
        pull(upTo(3)).pipe(
          sequential(() =>
            pull(upTo(5)).pipe(
              sequential(() => after(1)),
              toArray(),
              map(({ length }) => length),
            ),
          ),
        ),
      'one that a task subscribes to by hand': () => pull(upTo(3)).pipe(sequential(lookUp)),
      'one that map subscribes to': () =>
        from(upTo(3)).pipe(
          map(lookUp),
          sequential((result$) => result$),
        ),
      'one that defer subscribes to': () =>
        defer(() => {
          const result$ = lookUp();
          return pull(upTo(3)).pipe(map(() => result$));
        }).pipe(sequential((result$) => result$)),
      'a source that is subscribed later': () =>
        after(1).pipe(
          switchMap(() => pull([5, 5, 5])),
          sequential((n) => after(1, n)),
        ),
      'a zip for ever': () =>
        zip(
          pull([1, 2, 3]).pipe(
            sequential((n) => after(n, n)),
            values(),
          ),
          pull([4, 3, 2]),
        ).pipe(sequential(([a, b]) => after(5, a + b))),
    };
    for (const [name, create] of Object.entries(pipelines)) {
      it(
        name,
        marbles(({ flush }) => {
          const seen = record(create());
          flush();
          expect(results(seen.values)).toEqual([5, 5, 5]);
          expect(seen.endedAt).toBeDefined();
        }),
      );
    }

    it(
      'a crawler that feeds outcomes, or a task’s own source, back in',
      marbles(({ flush }) => {
        const found$ = new Subject<number>();
        const crawl = (n) =>
          pull(n < 8 ? [2 * n, 2 * n + 1] : []).pipe(
            tap((link) => found$.next(link)),
            toArray(),
          );
        const seen = record(
          merge(found$, pull([1])).pipe(
            sequential(crawl),
            tap(({ item }) => item === 15 && found$.complete()),
          ),
        );
        flush();
        expect([seen.values.length, seen.endedAt]).toEqual([15, 0]);
      }),
    );

    it(
      'two operators that share a queue, with keys, retries and a rate limit',
      marbles(({ flush }) => {
        const queue = new TaskQueue({ concurrency: 1, maxQueued: 2 });
        const options = {
          queue,
          key: (n) => n % 3,
          retry: 1,
          maxAhead: 2,
          rateLimit: { limit: 2, intervalMs: 5 },
        };
        const seen = record(
          pull(upTo(40)).pipe(
            settleAll(failing('x'), options),
            values(),
            settleAll(failing('y'), options),
          ),
        );
        flush();
        expect(results(seen.values)).toEqual(upTo(40));
      }),
    );
  });

  it(
    'never reads a pulled source past maxQueued',
    marbles(({ flush }) => {
      const [task, maxQueued] = [() => after(1), 5];
      const operators = [
        settleAll(task, { key: () => 0, maxQueued }),
        inLanes(task, 2, { strategy: () => 0, maxQueued }),
        batched(task, 10, { maxQueued }),
      ];
      const runs = operators.map((operator) => record(pull(upTo(50)).pipe(operator)));
      flush();
      expect(runs.map((seen) => seen.error ?? seen.values.length)).toEqual([50, 50, 5]);
    }),
  );

  it(
    'never holds the oldest item once a later one has overtaken it',
    marbles(({ flush }) => {
      const [finished, running] = [1, 50].map((ms) => {
        const task = spyOnStarts((item) => after(item === 'b1' ? ms : 5));
        record(
          of('a1', 'a2', 'b1', 'a3').pipe(
            settleAll(task, { key: ([key]) => key }),
            sequential(() => NEVER),
          ),
        );
        return task;
      });
      flush();
      for (const task of [finished, running])
        expect([task.items, task.times]).toEqual([
          ['a1', 'b1', 'a2'],
          [0, 0, 5],
        ]);
    }),
  );

  it(
    'takes items back out of a queue once, not at every hold-up',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ concurrency: 2 });
      const queued = record(queue.events$.pipe(filter(({ type }) => type === 'queued')));
      const seen = record(
        range(200).pipe(
          settleAll(() => after(1), { queue }),
          sequential(() => after(5)),
        ),
      );
      flush();
      expect(seen.values.length).toBe(200);
      expect(queued.values.length).toBeLessThan(3 * 200);
    }),
  );
});
