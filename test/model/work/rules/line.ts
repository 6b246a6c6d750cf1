import type { Job } from '../record/job';

/** Whether a job surely stands in the queue's line, waiting for nothing but the queue's own limits. */
export function isInLine(job: Job) {
  const { world } = job;
  if (!job.usesQueue || job.phase !== 'waiting' || job.doom || job.isInDoubt) return false;
  // Only one job of each key stands in line at a time, and it is not always clear which.
  const sharesKey = (other: Job) => other !== job && other.key === job.key && !other.isOver;
  const hasKey = job.queueKey || (job.kind === 'call' && job.key !== undefined);
  if (hasKey && world.jobs.some(sharesKey)) return false;
  const earlierLimits = world.limits.filter((rule) => !rule.isOfQueue);
  return (job.kind === 'call' || surelyHasSlot(job)) && !world.excuseFor(job, earlierLimits);
}

function surelyHasSlot(job: Job) {
  const { spec, jobs, limit, limitChanges, adaptive } = job.pipeline!;
  const mayWaitOutside =
    spec.rateLimit || spec.perKey?.rateLimit || job.world.scenario.queue!.maxQueued;
  const mayBeTakenOut = spec.maxAhead || spec.consumerMs !== undefined || limitChanges;
  if (mayWaitOutside || mayBeTakenOut || adaptive || spec.operator === 'inLanes') return false;
  const rivals = spec.keyed ? jobs : jobs.slice(0, job.index + 1);
  return (
    (job.attempts > 0 && !job.mayLackSlot) ||
    rivals.filter((other) => !other.isOver).length <= limit
  );
}
