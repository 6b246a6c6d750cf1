import { from, merge, Observable, tap, type Subscription } from 'rxjs';
import { pull } from '../../../../src';
import type { Pipeline } from '../record/pipeline';
import { labelOf } from '../record/results';

/** The scenario's items and `pushed$`, each made a job of `pipeline` on its way to the operator. */
export function playSource(pipeline: Pipeline, pushed$: Observable<number>) {
  const { world, spec } = pipeline;
  const ids = spec.items.map((_, id) => id);
  let timer: Subscription | undefined;

  // A member that cannot be weighed goes alone, as one that is too heavy does.
  const weightOf = ({ weight, breaks }) => (breaks === 'weight' ? Infinity : weight);
  const weigh = (batch: number[]) =>
    batch.reduce((sum, id) => sum + weightOf(pipeline.specOf(id)), 0);

  function endBatch() {
    timer?.unsubscribe();
    if (pipeline.batch.length > 0) pipeline.add(pipeline.batch.splice(0));
  }

  function addToBatch(id: number) {
    const { maxWeight = Infinity } = spec;
    if (weigh([...pipeline.batch, id]) > maxWeight) endBatch();
    const count = pipeline.batch.push(id);
    if (count === spec.size || weigh(pipeline.batch) > maxWeight) endBatch();
    else if (count === 1 && spec.maxWaitMs !== undefined) {
      // Set just before the operator's own, so that nothing comes between the two.
      timer = world.clock.after(spec.maxWaitMs, endBatch);
    }
  }

  function take(id: number) {
    world.note(`${pipeline.name} is given ${id}`);
    if (id < ids.length) pipeline.unread--;
    if (spec.operator === 'batched') addToBatch(id);
    else pipeline.add(id);
    world.tell('took', pipeline);
  }

  function end() {
    pipeline.sourceIsOver = true;
    endBatch();
  }

  const timed$ = new Observable<number>((subscriber) => {
    let at = 0;
    for (const id of ids) {
      subscriber.add(world.clock.after((at += spec.items[id].gapMs), () => subscriber.next(id)));
    }
    subscriber.add(world.clock.after(at, () => subscriber.complete()));
  });
  const pulled$ = pull(ids).pipe(tap(() => world.tell('pulled', pipeline)));
  return merge(pushed$, { timed: timed$, array: from(ids), pull: pulled$ }[spec.source]).pipe(
    tap({
      next: take,
      error: (error) => (pipeline.errors.push(labelOf(error)), end()),
      complete: end,
      unsubscribe: end,
    }),
  );
}
