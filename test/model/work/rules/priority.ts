import type { Job } from '../record/job';
import type { World } from '../record/world';
import { isInLine } from './line';
import type { Rule } from './rule';

/** Of the jobs in the queue's line the highest priority goes first, and then the first to come. */
export function priority(world: World): Rule {
  /** Who stood in line when things were last at rest, and with how many attempts made. */
  let line = new Map<Job, number>();

  const cameFirst = (other: Job, job: Job) =>
    [other, job].every(({ kind, isNew, wasMoved }) => kind === 'call' && isNew && !wasMoved) &&
    other.key === undefined &&
    other.delayMs === 0 &&
    other.index < job.index;

  return {
    atRest() {
      line = new Map(world.jobs.filter(isInLine).map((job) => [job, job.attempts]));
    },
    starting({ job }) {
      // The breaker chooses its probes.
      if (!job.usesQueue || world.breaker?.whole.isOpen) return;
      for (const [other, attempts] of line) {
        const isAhead =
          other.priority === job.priority ? cameFirst(other, job) : other.priority > job.priority;
        if (!isAhead || other.attempts !== attempts) continue;
        world.expect(!isInLine(other), `${job.name} overtook ${other.name}`);
      }
    },
  };
}
