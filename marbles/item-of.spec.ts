import { from, of } from 'rxjs';
import { batchedEach, MissingError, TaskQueue } from '../src';
import { after, at, letters, marbles, now, record, results, spyOnStarts } from './helpers';

describe('itemOf', () => {
  const itemOf = ({ id }) => id;
  const found = (id, name = id) => ({ id, name });
  const failure = (id, status) => Object.assign(new Error(`${id} ${status}`), { id, status });
  const retry = { retries: 2, delayMs: 5, jitter: false };
  const outcomesOf = (items, entries, options?) =>
    record(from(items).pipe(batchedEach(() => entries, 10, { itemOf, ...options }))).values;

  it('gives each item its own entry, in whatever order they come', () => {
    const [one, two, three] = [found(1), found(2), found(3)];
    expect(outcomesOf([3, 1, 2], [one, two, three])).toEqual([
      { status: 'fulfilled', value: three, item: 3, index: 0, attempts: 1 },
      { status: 'fulfilled', value: one, item: 1, index: 1, attempts: 1 },
      { status: 'fulfilled', value: two, item: 2, index: 2, attempts: 1 },
    ]);
  });

  it('rejects only the item that has no entry, with a MissingError that names it', () => {
    const [a, b] = outcomesOf(['a', 'b'], [found('a')]);
    expect([a.status, b.status, b.attempts]).toEqual(['fulfilled', 'rejected', 1]);
    expect(b.reason).toBeInstanceOf(MissingError);
    expect([b.reason.item, b.reason.message]).toEqual([
      'b',
      `The batch's result has no entry for "b"`,
    ]);
  });

  it('compares as a Map does', () => {
    const [thing, promise] = [{}, Promise.resolve()];
    const items = [NaN, 0, '1', thing, {}, undefined, promise];
    const entries = [NaN, -0, 1, thing, undefined, promise].map((id) => found(id));
    expect(outcomesOf(items, entries).map(({ status }) => status[0])).toEqual([...'ffrfrff']);
  });

  it('ignores null entries, holes and those that nobody asked for, and takes the first of two', () => {
    const entries = [null, found('z'), found('a', 'first'), undefined, failure('a', 500)];
    entries[7] = failure('z', 500);
    expect(results(outcomesOf('a', entries, { retry }))).toEqual([found('a', 'first')]);
  });

  it('takes falsy entries for values', () => {
    expect(results(outcomesOf([false, '', 0], [0, '', false], { itemOf: (x) => x }))).toEqual([
      ...[false, '', 0],
    ]);
  });

  it('gives equal items the same entry', () => {
    const [first, , second] = results(outcomesOf('aba', [found('b'), found('a'), found('a')]));
    expect(first).toBe(second);
  });

  it(
    'is given error entries too, and a retry sends their items but never a missing one',
    marbles(({ flush, expectObservable }) => {
      const answers = [
        [failure('d', 404), failure('c', 500), found('a')],
        [found('a', 'stale'), found('b'), found('c')],
      ];
      const task = spyOnStarts((_, { attempt }) => after(10, answers[attempt - 1]));
      const when = jasmine.createSpy().and.callFake(({ status }) => status !== 404);
      const run$ = from('abcd').pipe(batchedEach(task, 4, { itemOf, retry: { ...retry, when } }));
      expectObservable(run$.pipe(letters())).toBe('10ms (aX) 11ms (cX|)', {
        ...{ a: found('a'), c: found('c'), X: 'X' },
      });
      flush();
      expect(task.items).toEqual([[...'abcd'], ['c']]);
      expect(when.calls.allArgs().map(([{ message }]) => message)).toEqual(['c 500', 'd 404']);
    }),
  );

  it(
    'leaves an item missing when its call is stopped, aborted or out of retries',
    marbles(({ flush }) => {
      const controller = new AbortController();
      const runs = [
        { retry, stopWhen: () => true },
        { retry, signal: controller.signal },
        { retry: 0 },
      ].map((options) => outcomesOf('ab', after(10, [failure('b', 500)]), { ...options }));
      at(12, () => controller.abort());
      flush();
      expect(runs.map(results)).toEqual([
        ['MissingError', 'Error'],
        ['MissingError'],
        ['MissingError', 'Error'],
      ]);
    }),
  );

  it(
    'counts a call that found nothing as an answer, which opens no breaker',
    marbles(({ flush }) => {
      const queue = new TaskQueue({ breaker: { failures: 1, when: () => true } });
      const { values } = record(
        from('abc').pipe(batchedEach(() => after(10, []), 1, { itemOf, queue, retry })),
      );
      flush();
      expect([results(values), now()]).toEqual([Array(3).fill('MissingError'), 30]);
    }),
  );

  it("rejects the call's members with what it throws, unretried, and the job goes on", () => {
    const task = spyOnStarts((batch) => of(batch));
    const fussy = (entry) => {
      if (entry === 'b') throw 'bug';
      return entry;
    };
    const { values } = record(from('abcd').pipe(batchedEach(task, 2, { itemOf: fussy, retry })));
    expect([results(values), task.items.length]).toEqual([['bug', 'bug', 'c', 'd'], 2]);
  });

  it('refuses a result that is no array, and an answer for later', () => {
    const [noArray] = outcomesOf('a', { users: [] });
    const [tooLate] = outcomesOf('a', [found('a')], { itemOf: async ({ id }) => id });
    expect([noArray.reason.message, tooLate.reason.message]).toEqual([
      'batchedEach: the result of task must be an array; got an object',
      'batchedEach: the result of itemOf must be given at once; got a promise',
    ]);
  });
});
