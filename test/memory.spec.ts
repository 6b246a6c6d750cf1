import { concat, NEVER, of, range, Subject, switchMap } from 'rxjs';
import { paginate, settleAll, TaskQueue } from '../src';
import { collectGarbage, countAlive } from './support/garbage';
import { upTo } from './support/promises';

describe('memory', () => {
  /** Makes objects, and later counts how many of them something still holds. */
  function tracker() {
    const references: WeakRef<object>[] = [];
    return {
      make: (object = {}) => (references.push(new WeakRef(object)), object),
      alive: (expected: number) => countAlive(references, expected),
    };
  }

  const waits = {
    'a busy key': [{}, { key: 'doc' }],
    'a full queue': [{ concurrency: 1 }, {}],
    'a delay': [{}, { delayMs: 60_000 }],
  };
  for (const [wait, [limits, options]] of Object.entries(waits)) {
    it(`keeps no task that was cancelled behind ${wait}`, async () => {
      const [queue, edits, { make, alive }] = [new TaskQueue(limits), new Subject(), tracker()];
      const busy = queue.run(() => NEVER, { key: 'doc' }).subscribe();
      const saving = edits.pipe(switchMap((doc) => queue.run(() => doc, options))).subscribe();
      upTo(100).forEach(() => edits.next(make()));
      expect(await alive(1)).toBe(1);
      saving.unsubscribe();
      busy.unsubscribe();
    });
  }

  it('lets the workers of a burst go while one task is still running', async () => {
    await collectGarbage();
    const before = process.memoryUsage().heapUsed;
    const work = settleAll((n) => (n === 0 ? NEVER : Promise.resolve()), { ordered: false });
    const subscription = concat(range(50_000), NEVER).pipe(work).subscribe();
    await collectGarbage();
    expect(process.memoryUsage().heapUsed - before).toBeLessThan(5_000_000);
    subscription.unsubscribe();
  });

  it('forgets a key that is idle and out of its window', async () => {
    const scheduler = { time: 0, now: () => scheduler.time, schedule: fail };
    const perKey = { rateLimit: { limit: 1, intervalMs: 10 } };
    const [queue, { make, alive }] = [new TaskQueue({ perKey, scheduler }), tracker()];
    upTo(100).forEach(() => queue.run(String, { key: make() }).subscribe());
    expect(await alive(100)).toBe(100);
    scheduler.time = 10;
    queue.run(String, { key: 'another' }).subscribe();
    expect(await alive(0)).toBe(0);
  });

  it('keeps no item of an earlier page to find a loop', async () => {
    const { make, alive } = tracker();
    const scroll = (_, { index }) =>
      index < 100 ? of({ items: [make({ index })], next: 'id' }) : NEVER;
    const subscription = paginate(scroll, 'id').subscribe();
    expect(await alive(1)).toBeLessThanOrEqual(1);
    subscription.unsubscribe();
  });
});
