import type { World } from '../record/world';
import { isInLine } from './line';
import type { Rule } from './rule';

/** `blocked$` names what keeps the first waiting task from starting, while something does. */
export const blocked = (world: World): Rule => ({
  atRest() {
    const { state, blocked, scenario, jobs, now } = world;
    if (!state) return;
    if (!blocked) {
      const hasFreeSlot = !state.paused && state.running < state.concurrency;
      world.expect(
        !hasFreeSlot || !jobs.some(isInLine),
        'blocked$ does not say why nothing starts',
      );
      return;
    }
    const { by, until } = blocked;

    const isTrue = {
      rate: scenario.queue!.rateLimit && until !== undefined,
      server: until === world.heldUntil.get('queue'),
      gate: [...world.passes].some((pass) => !pass.isOpen),
      breaker: world.breaker?.isBlocking && until === world.breaker.blocksUntil,
    }[by];
    const isCurrent = state.waiting > 0 && (until ?? Infinity) > now;
    world.expect(isTrue && isCurrent, `blocked$ says ${by} until ${until}`);
  },
});
