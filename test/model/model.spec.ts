import fc from 'fast-check';
import { catchError, concatMap, map, mergeMap, of, switchMap, throwError, timer, from } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { sequential, settleAll } from '../../src';
import { play } from './play';
import { scenarios } from './scenario';

// For a longer run: MODEL_RUNS=200000 MODEL_SEED=7 npm test -- --filter=model
const parameters = {
  numRuns: Number(process.env.MODEL_RUNS ?? 5000),
  seed: Number(process.env.MODEL_SEED ?? 1),
};
const timeoutMs = Math.max(60_000, parameters.numRuns * 20);

describe('the model', () => {
  it(
    'finds every promise kept, whatever the operator, options, tasks and interruptions',
    async () => {
      await expectAsync(
        fc.assert(fc.asyncProperty(scenarios, play), { ...parameters, includeErrorInReport: true }),
      ).toBeResolved();
    },
    timeoutMs,
  );

  const items = fc.array(fc.record({ at: fc.nat(20), ms: fc.nat(10), fails: fc.boolean() }));

  function timeline(specs, operator) {
    const log: unknown[] = [];
    const scheduler = new TestScheduler(() => undefined);
    scheduler.run(() => {
      const task = (item) => {
        log.push(['start', item.id, scheduler.now()]);
        const result$ = item.fails ? throwError(() => item.id) : of(item.id);
        return item.ms === 0 ? result$ : timer(item.ms).pipe(switchMap(() => result$));
      };
      from(specs.map((spec, id) => ({ ...spec, id })))
        .pipe(
          mergeMap((item: { at: number }) => timer(item.at).pipe(map(() => item))),
          operator(task),
        )
        .subscribe({
          next: ({ status, value, reason }) => log.push([status, value ?? reason, scheduler.now()]),
          complete: () => log.push(['complete', scheduler.now()]),
        });
    });
    return log;
  }

  const settling = (task) => (item) =>
    task(item).pipe(
      map((value) => ({ status: 'fulfilled', value })),
      catchError((reason: unknown) => of({ status: 'rejected', reason })),
    );

  it('finds unordered settleAll the same as mergeMap, and sequential the same as concatMap', () => {
    const agrees = fc.property(items, fc.integer({ min: 1, max: 5 }), (specs, concurrency) => {
      const same = (ours, stock) =>
        JSON.stringify(timeline(specs, ours)) === JSON.stringify(timeline(specs, stock));
      return (
        same(
          (task) => settleAll(task, { concurrency, ordered: false }),
          (task) => mergeMap(settling(task), concurrency),
        ) && same(sequential, (task) => concatMap(settling(task)))
      );
    });
    expect(() =>
      fc.assert(agrees, { ...parameters, numRuns: parameters.numRuns / 10 }),
    ).not.toThrow();
  });
});
