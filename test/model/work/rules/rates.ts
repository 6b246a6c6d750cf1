import type { RateLimit } from '../../../../src';
import type { Job } from '../record/job';
import { rejected } from '../record/results';
import type { World } from '../record/world';
import type { Rule } from './rule';

/** A bucket may be due in a fraction of a millisecond, but no timer is shorter than this. */
export const TIMER_MS = 1;

/**
 * Among the jobs that share a quota, no sliding window holds more than its limit, and no stretch of
 * time holds more than a bucket's burst and its refill.
 */
function rate(world: World, limitOf: (job: Job) => unknown, share: (a: Job, b: Job) => boolean) {
  const windowsOf = (job: Job) => [limitOf(job) || []].flat() as RateLimit[];
  const amountOf = ({ counts }: RateLimit, cost: number) => (counts === 'attempts' ? 1 : cost);
  const exceeds = (job: Job, cost: number, lateMs = 0) =>
    windowsOf(job).some((window) => {
      const { limit, intervalMs, burst } = window;
      const starts = world.attempts.filter((other) => share(job, other.job));
      const total = (some: typeof starts) =>
        some.reduce((sum, other) => sum + amountOf(window, other.job.cost), amountOf(window, cost));
      if (!burst) {
        return total(starts.filter(({ startedAt }) => startedAt > world.now - intervalMs)) > limit;
      }
      return [world.now, ...starts.map(({ startedAt }) => startedAt)].some(
        (since) =>
          total(starts.filter(({ startedAt }) => startedAt >= since)) >
          burst + (Math.max(world.now - lateMs - since, 0) * limit) / intervalMs,
      );
    });
  return {
    arrived(job) {
      const neverFits = (window: RateLimit) =>
        amountOf(window, job.cost) > (window.burst ?? window.limit);
      if (windowsOf(job).some(neverFits)) job.doom ??= rejected('RangeError');
    },
    forbids: (job) => exceeds(job, job.cost),
    // A cheap job does not overtake a costly one that is first in line.
    excuses: (job) =>
      limitOf(job) &&
      world.jobs.some(
        (other) =>
          other.phase === 'waiting' &&
          !other.doom &&
          share(job, other) &&
          exceeds(job, other.cost, TIMER_MS),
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
