import type { Job } from '../record/job';
import type { World } from '../record/world';
import type { Rule } from './rule';

/** Jobs with the same key start in order, and only so many are under way at once, retries included. */
export function keys(world: World): Rule {
  const rivalsOf = (job: Job) =>
    job.key === undefined || !job.isNew
      ? []
      : world.jobs.filter(
          (other) =>
            other !== job &&
            other.pipeline === job.pipeline &&
            other.key === job.key &&
            !other.isOver,
        );
  const isAhead = (other: Job, job: Job) =>
    (other.arrivesAt - job.arrivesAt || other.index - job.index) < 0;
  // A delay may end just before another job arrives at the same time, or just after.
  const isTied = (other: Job, job: Job) =>
    other.arrivesAt === job.arrivesAt && other.delayMs !== job.delayMs;
  const isFull = (job: Job) =>
    rivalsOf(job).filter((other) => !other.isNew).length >= (job.perKey?.concurrency ?? 1);
  const newAhead = (job: Job) =>
    rivalsOf(job).filter((other) => !other.hasRun && isAhead(other, job));
  return {
    name: 'its key',
    forbids: (job) =>
      isFull(job) ||
      newAhead(job).some((other) => !isTied(other, job) && !other.isInDoubt && !other.doom),
    excuses: (job) => newAhead(job).length > 0,
  };
}

/** With `perKey` on the queue, a key's limit covers the calls and the operators' attempts together. */
export function queueKeys(world: World): Rule {
  const holdsKey = (job: Job) =>
    job.kind === 'call' ? !job.isNew && !job.isOver : job.phase === 'running';
  return {
    name: 'its key in the queue',
    isOfQueueKey: true,
    forbids(job) {
      if (!job.queueKey || holdsKey(job)) return false;
      const holders = world.jobs.filter(
        (other) => other.queueKey === job.queueKey && holdsKey(other),
      );
      return holders.length >= (world.scenario.queue!.perKey!.concurrency ?? 1);
    },
    // A key's jobs start in order, even if the first was refused at the gate.
    excuses: (job) =>
      job.queueKey &&
      world.calls.some(
        (call) => call !== job && call.queueKey === job.queueKey && holdsKey(call) && !call.hasRun,
      ),
  };
}

/** An item that waits for its key in the queue has a slot of its operator, and some of its rate. */
export function behindQueueKey(world: World): Rule {
  return {
    excuses({ pipeline }) {
      if (!pipeline?.usesQueue || !world.scenario.queue!.perKey) return false;
      const limits = world.limits.filter((rule) => rule.isOfQueueKey);
      return pipeline.jobs.some((job) => job.phase === 'waiting' && world.excuseFor(job, limits));
    },
  };
}
