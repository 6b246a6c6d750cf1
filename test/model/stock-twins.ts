import assert from 'node:assert/strict';
import fc from 'fast-check';
import { catchError, concatMap, map, mergeMap, of, switchMap, throwError, timer, from } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { sequential, settleAll } from '../../src';
import { upTo, type ValueOf } from './arbitraries';

export const scenarios = fc.record({
  items: fc.array(fc.record({ at: upTo(20), ms: upTo(10), fails: fc.boolean() })),
  concurrency: upTo(5, 1),
});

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

/** With no other options, two of the operators start and emit exactly as a stock operator does. */
export function play({ items, concurrency }: ValueOf<typeof scenarios>) {
  assert.deepEqual(
    timeline(items, (task) => settleAll(task, { concurrency, ordered: false })),
    timeline(items, (task) => mergeMap(settling(task), concurrency)),
  );
  assert.deepEqual(
    timeline(items, sequential),
    timeline(items, (task) => concatMap(settling(task))),
  );
}
