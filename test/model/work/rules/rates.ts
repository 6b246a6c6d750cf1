import type { Job } from '../record/job';
import { rejected } from '../record/results';
import type { World } from '../record/world';
import type { Rule } from './rule';

/** No sliding window holds starts that cost more than its limit, among the jobs that share it. */
function rate(world: World, limitOf: (job: Job) => unknown, share: (a: Job, b: Job) => boolean) {
  function windowsOf(job: Job): { limit: number; intervalMs: number }[] {
    const option = limitOf(job) || [];
    return Array.isArray(option) ? option : [option];
  }
  const exceeds = (job: Job, cost: number) =>
    windowsOf(job).some(
      ({ limit, intervalMs }) =>
        world.attempts
          .filter((other) => other.startedAt > world.now - intervalMs && share(job, other.job))
          .reduce((sum, other) => sum + other.job.cost, cost) > limit,
    );
  return {
    arrived(job) {
      if (windowsOf(job).some(({ limit }) => job.cost > limit)) job.doom ??= rejected('RangeError');
    },
    forbids: (job) => exceeds(job, job.cost),
    // A cheap job does not overtake a costly one that is first in line.
    excuses: (job) =>
      limitOf(job) &&
      world.jobs.some(
        (other) =>
          other.phase === 'waiting' && !other.doom && share(job, other) && exceeds(job, other.cost),
      ),
  } satisfies Rule;
}

export const operatorRate = (world: World): Rule => ({
  name: "its operator's rate limit",
  ...rate(
    world,
    (job) => job.pipeline?.spec.rateLimit,
    (a, b) => a.pipeline === b.pipeline,
  ),
});

export const operatorKeyRate = (world: World): Rule => ({
  name: "its key's rate limit",
  ...rate(
    world,
    (job) => job.operatorKey && job.perKey!.rateLimit,
    (a, b) => a.operatorKey === b.operatorKey,
  ),
});

export const queueKeyRate = (world: World): Rule => ({
  name: "its key's rate limit in the queue",
  isOfQueueKey: true,
  ...rate(
    world,
    (job) => job.queueKey && world.scenario.queue!.perKey!.rateLimit,
    (a, b) => a.queueKey === b.queueKey,
  ),
});

export const queueRate = (world: World): Rule => ({
  name: "the queue's rate limit",
  isOfQueue: true,
  ...rate(
    world,
    (job) => job.usesQueue && world.scenario.queue!.rateLimit,
    (_, other) => other.usesQueue,
  ),
});
