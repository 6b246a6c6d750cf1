import type { Job } from '../record/job';
import type { World } from '../record/world';
import type { Rule } from './rule';

/** A server's wait holds every start in the scope of the job that was told. */
function hold(world: World, scopeOf: (job: Job) => string | undefined, isOfKey: boolean) {
  const { heldUntil } = world;
  return {
    failed(job, holdMs) {
      const scope = scopeOf(job);
      // With `perKey` it holds the key and nothing else.
      if (!scope || isOfKey !== !!(job.operatorKey || job.queueKey)) return;
      heldUntil.set(scope, Math.max(world.now + holdMs, heldUntil.get(scope) ?? 0));
    },
    forbids: (job) => world.now < (heldUntil.get(scopeOf(job)) ?? 0),
  } satisfies Rule;
}

export const operatorHold = (world: World): Rule => ({
  name: "a server's wait",
  ...hold(world, (job) => job.pipeline?.name, false),
});

export const operatorKeyHold = (world: World): Rule => ({
  name: "a server's wait for its key",
  ...hold(world, (job) => job.operatorKey, true),
});

export const queueHold = (world: World): Rule => ({
  name: "a server's wait in the queue",
  isOfQueue: true,
  ...hold(world, (job) => (job.usesQueue ? 'queue' : undefined), false),
});

export const queueKeyHold = (world: World): Rule => ({
  name: "a server's wait for its key in the queue",
  isOfQueueKey: true,
  ...hold(world, (job) => job.queueKey, true),
});
