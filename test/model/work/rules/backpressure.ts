import type { Job } from '../record/job';
import type { Pipeline } from '../record/pipeline';
import type { World } from '../record/world';
import { hasSlot } from './concurrency';
import { countWaiting } from './overflow';
import type { Rule } from './rule';

function isAheadTooFar({ jobs, spec: { ordered, maxAhead } }: Pipeline) {
  if (!ordered || !maxAhead) return false;
  const oldest = jobs.findIndex((job) => !job.isOver);
  return oldest >= 0 && jobs.slice(oldest).filter((job) => job.isOver).length >= maxAhead;
}

const isOldest = (job: Job) => job.pipeline!.jobs.find((other) => !other.isOver) === job;

export const maxAhead = (): Rule => ({
  name: 'maxAhead',
  forbids: (job) =>
    job.kind === 'item' && job.isNew && isAheadTooFar(job.pipeline!) && !isOldest(job),
});

/** No new item starts while the next operator is full, but for one that others have overtaken. */
export function fullConsumer(): Rule {
  const isAwaited = (job: Job) =>
    isOldest(job) && job.pipeline!.jobs.slice(job.index).some((other) => !other.isNew);
  return {
    name: 'a full consumer',
    forbids: (job) =>
      job.kind === 'item' && job.isNew && job.pipeline!.consumerLoad > 0 && !isAwaited(job),
    excuses: (job) => job.isNew && job.pipeline?.consumerLoad,
  };
}

/** `pull` reads an item when its operator has room, and only then. */
export function pulling(world: World): Rule {
  function isSurelyFull({ spec, jobs, limit, adaptive, consumerLoad }: Pipeline) {
    if (consumerLoad > 0) return true;
    if (spec.keyed || spec.operator === 'inLanes') return false;
    const waiting = jobs.filter((job) => job.isNew && !job.doom).length;
    // `batched` fills its next array while every slot is taken.
    if (spec.operator === 'batched') return waiting > 1;
    return waiting > 0 || jobs.filter(hasSlot).length >= (adaptive?.max ?? limit);
  }

  function mayBeFull(pipeline: Pipeline) {
    const { jobs, spec, batch } = pipeline;
    const next = { kind: 'item', pipeline, index: jobs.length, isNew: true, cost: 0 } as Job;
    return (
      jobs.some((job) => job.phase === 'waiting') ||
      countWaiting(pipeline) + batch.length >= (spec.maxQueued ?? Infinity) ||
      world.excuseFor(next)
    );
  }

  return {
    pulled(pipeline) {
      world.expect(!isSurelyFull(pipeline), `${pipeline.name} was given an item while full`);
    },
    atRest() {
      for (const pipeline of world.pipelines) {
        const { spec, unread, sourceIsOver, name } = pipeline;
        if (spec.source !== 'pull' || unread === 0 || sourceIsOver) continue;
        world.expect(mayBeFull(pipeline), `${name} has room, but its source is held`);
      }
    },
  };
}
