import type { World } from '../record/world';
import type { Rule } from './rule';

/** Each attempt goes through an opening of its own, and holds it for as long as it runs. */
export function gates(world: World): Rule {
  const unused = () => [...world.passes].filter((pass) => !pass.attempt);
  return {
    isOfQueue: true,
    enteredGate(cost) {
      const isOfUse = world.jobs.some(
        (job) =>
          job.usesQueue && job.phase === 'waiting' && job.cost === cost && !world.obstacleTo(job),
      );
      world.expect(isOfUse, 'the gate was entered though nothing could start');
    },
    starting(attempt) {
      const { name, cost, usesQueue } = attempt.job;
      if (!usesQueue || !world.scenario.queue!.gate) return;
      const pass = unused().find((pass) => pass.isOpen && pass.cost === cost);
      world.expect(pass, `${name} started without the gate having opened for it`);
      if (pass) pass.attempt = attempt;
    },
    excuses: (job) => job.usesQueue && unused().length > 0,
    atRest() {
      if (!world.scenario.queue?.gate) return;
      const waiting = unused();
      const held = world.passes.size - waiting.length;
      world.expect(held === world.runningInQueue, `the gate is held ${held} times`);
      world.expect(waiting.length <= 1, 'several attempts wait at the gate');
      for (const { isOpen, cost } of waiting) {
        const isWanted = world.jobs.some(
          (job) => job.usesQueue && job.phase === 'waiting' && job.cost === cost,
        );
        world.expect(!isOpen, 'the gate is open and nothing started');
        world.expect(isWanted && !world.isPaused, 'the gate was not left');
      }
    },
  };
}
