import type { Job } from '../record/job';
import type { World } from '../record/world';
import { hasSlot, mayHaveSlot } from './concurrency';
import type { Rule } from './rule';

/** The lane of an item of `inLanes`, where it follows from the index alone. */
function laneOf({ pipeline, index }: Job) {
  const { spec, limit, limitChanges, jobs } = pipeline!;
  const isKnown = spec.strategy === 'round-robin' && !limitChanges && !jobs.some((job) => job.doom);
  return isKnown ? index % limit : undefined;
}

/** A lane runs one item at a time. */
export const lanes = (world: World): Rule => ({
  starting({ job }, { lane }) {
    if (job.pipeline?.spec.operator !== 'inLanes') return;
    const isTaken = job.pipeline.jobs.some(
      (other) => other !== job && hasSlot(other) && other.lane === lane,
    );
    world.expect(!isTaken, `${job.name} started in lane ${lane}, which is taken`);
    world.expect(lane === (job.lane ?? laneOf(job) ?? lane), `${job.name} is in lane ${lane}`);
    job.lane = lane;
  },
  excuses(job) {
    if (job.pipeline?.spec.operator !== 'inLanes' || !(job.isNew || job.mayLackSlot)) return false;
    const { jobs, limit } = job.pipeline;
    return (
      limit === 0 ||
      jobs.some((other) => other !== job && mayHaveSlot(other) && laneOf(other) === laneOf(job))
    );
  },
});
