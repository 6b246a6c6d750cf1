import type { Job } from '../record/job';
import type { Pipeline } from '../record/pipeline';
import type { World } from '../record/world';
import type { Rule } from './rule';

/** An item keeps its slot from its first attempt until `onSettled` is done. */
export const hasSlot = (job: Job) => job.hasRun && !job.isOver && !job.mayLackSlot;
/** One that failed without being called may have one too. */
export const mayHaveSlot = (job: Job) => !job.isNew && !job.isOver;

/** The most that an adaptive limit can have reached: it stays at `min` until something succeeds. */
const ceilingOf = ({ min, max }, hasSucceeded: boolean) => (hasSucceeded ? max : min);

export function concurrency(): Rule {
  const succeeded = new Set<Pipeline | undefined>();
  const needsSlot = (job: Job) =>
    job.kind === 'item' &&
    (job.isNew || job.mayLackSlot) &&
    job.pipeline!.spec.operator !== 'inLanes';
  return {
    name: 'the concurrency',
    succeeded: ({ pipeline }) => void succeeded.add(pipeline),
    forbids(job) {
      if (!needsSlot(job)) return false;
      const { jobs, adaptive, limit, limitChanges } = job.pipeline!;
      // A retry that has kept its slot goes on, though the limit be lowered.
      if (!job.isNew && (adaptive || limitChanges)) return false;
      const most = adaptive ? ceilingOf(adaptive, succeeded.has(job.pipeline)) : limit;
      return jobs.filter(hasSlot).length >= most;
    },
    excuses(job) {
      if (!needsSlot(job)) return false;
      const { jobs, adaptive, limit } = job.pipeline!;
      const taken = jobs.filter((other) => other !== job && mayHaveSlot(other)).length;
      return taken >= (adaptive?.min ?? limit);
    },
  };
}

export function queueConcurrency(world: World): Rule {
  const { adaptive, concurrency = 0 } = world.scenario.queue ?? {};
  let hasSucceeded = false;
  const most = () =>
    world.resizedTo ?? (adaptive ? ceilingOf(adaptive, hasSucceeded) : concurrency);
  return {
    name: "the queue's concurrency or pause",
    isOfQueue: true,
    succeeded: (job) => void (hasSucceeded ||= job.usesQueue),
    forbids: (job) => job.usesQueue && (world.isPaused || world.runningInQueue >= most()),
    excuses: (job) => job.usesQueue && world.runningInQueue >= world.state!.concurrency,
    atRest() {
      if (!world.state) return;
      const least = world.resizedTo ?? adaptive?.min ?? concurrency;
      const limit = world.state.concurrency;
      world.expect(least <= limit && limit <= most(), `the queue's concurrency is ${limit}`);
    },
  };
}
