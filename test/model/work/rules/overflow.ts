import type { Pipeline } from '../record/pipeline';
import type { World } from '../record/world';
import type { Rule } from './rule';

export const countWaiting = ({ jobs }: Pipeline) =>
  jobs.filter((job) => !job.hasRun && !job.isOver).flatMap((job) => job.item).length;

/** An operator's run ends with `QueueFullError` when more than `maxQueued` items wait. */
export function overflow(world: World): Rule {
  const mustOverflow = new Set<Pipeline>();
  return {
    took(pipeline) {
      const { maxQueued = Infinity, source, operator } = pipeline.spec;
      // A source that can be held is held in time.
      if (source === 'pull' && operator !== 'pagedBatch' && !pipeline.wasPushed) return;
      pipeline.mayOverflow ||= countWaiting(pipeline) + pipeline.batch.length > maxQueued;
    },
    name: 'an overflow',
    forbids: (job) => mustOverflow.has(job.pipeline!),
    excuses: (job) => job.pipeline?.mayOverflow,
    atRest() {
      for (const pipeline of world.pipelines) {
        if (!pipeline.mayOverflow) continue;
        const { operator, maxQueued = Infinity, size } = pipeline.spec;
        // Items that have a slot and wait for something else need not count.
        const inSlots = 4 * (operator === 'batched' ? size : 1);
        if (operator !== 'pagedBatch' && countWaiting(pipeline) > maxQueued + inSlots) {
          mustOverflow.add(pipeline);
        }
      }
    },
  };
}
