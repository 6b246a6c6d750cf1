import { rejected } from '../record/results';
import type { World } from '../record/world';
import type { Rule } from './rule';

export const REFUSED = rejected('QueueFullError');

/** Past the queue's `maxQueued` a call is refused, while an operator and `whenRoom` wait. */
export function room(world: World): Rule {
  const { maxQueued = Infinity } = world.scenario.queue ?? {};
  const isFull = () => world.state!.waiting >= maxQueued;
  return {
    arrived(job) {
      if (job.kind !== 'call') return;
      const others = world.jobs.filter(
        (other) => other !== job && other.usesQueue && !other.isOver && other.phase !== 'running',
      );
      if (others.length < maxQueued) return;
      job.alternatives.add(REFUSED);
      job.isInDoubt = true;
    },
    excuses: (job) => job.pipeline?.usesQueue && isFull(),
    atRest() {
      if (!world.state) return;
      for (const call of world.calls) {
        call.alternatives.delete(REFUSED);
        call.isInDoubt = false;
      }
      const waiting = world.calls.filter((call) => call.isNew).length;
      world.expect(waiting <= maxQueued, `the queue let ${waiting} calls wait`);
      world.expect(!world.awaiting.whenRoom || isFull(), 'whenRoom waits though there is room');
    },
  };
}
