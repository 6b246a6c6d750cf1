import type { Job } from '../record/job';
import type { World } from '../record/world';
import type { Rule } from './rule';

// `adaptive` promises no figure for its pace, so these only excuse. They do so only once there has been
// both a success and a "slow down", and never with `perKey`.

export function operatorPace(world: World): Rule {
  const { adaptives } = world;
  /** A refused item keeps its slot, but its retry waits while the attempts fill the limit. */
  const awaitsRoom = ({ pipeline, lastFailure }: Job) =>
    lastFailure?.waitMs !== undefined &&
    world.attempts.filter(({ job, end }) => !end && job.pipeline === pipeline).length >=
      pipeline!.adaptive!.min;
  return {
    name: "adaptive's pace",
    excuses: (job) =>
      adaptives.mayRest(job) ||
      adaptives.mayPace(job, job.pipeline?.name) ||
      // The line is kept in order, so whoever waits there holds up those behind it.
      (!!job.pipeline?.adaptive &&
        job.pipeline.jobs.some((other) => other.phase === 'waiting' && awaitsRoom(other))),
  };
}

export const queuePace = (world: World): Rule => ({
  name: "the pace of the queue's adaptive",
  isOfQueue: true,
  excuses: (job) =>
    job.usesQueue &&
    world.jobs.some(
      (other) => other.phase === 'waiting' && world.adaptives.mayPace(other, 'queue'),
    ),
});
