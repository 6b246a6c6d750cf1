import * as rx from 'rxjs';
import * as bulk from '../../../src';

/** The producers that backpressure can hold. */
export const heldKit = (scheduler: rx.SchedulerLike) => ({
  scheduler,
  pull: (items) => bulk.pull<number>(items),
  paginate: (fetchPage) => bulk.paginate(fetchPage, 0, { scheduler }),
  unfold: (step) => bulk.unfold(-1, step),
  work: (task, concurrency: number) =>
    rx.pipe(bulk.settleAll(task, { concurrency, scheduler }), bulk.values()),
});

export type Kit = ReturnType<typeof heldKit>;

/** The same, at the same pace, out of stock operators that nothing holds. */
export const stockKit = (scheduler: rx.SchedulerLike): Kit => ({
  scheduler,
  pull: (items) => rx.defer(() => (typeof items === 'function' ? items() : items)) as never,
  paginate: (fetchPage) =>
    rx
      .defer(() => fetchPage(0))
      .pipe(
        rx.expand(({ next }) => (next ? fetchPage(next) : rx.EMPTY)),
        rx.mergeMap(({ items }) => items),
      ),
  unfold: (step) =>
    rx.of(-1).pipe(
      rx.expand((id) => step(id).pipe(rx.filter((next) => next !== undefined))),
      rx.skip(1),
    ),
  work: (task, concurrency) => rx.mergeMap(task, concurrency),
});
