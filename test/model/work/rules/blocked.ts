import type { World } from '../record/world';
import { isInLine } from './line';
import { queueRate, TIMER_MS } from './rates';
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
      const rate = queueRate(world);
      const isHeld = world.now < (world.heldUntil.get('queue') ?? 0);
      const isRated = jobs.every((job) => job.phase !== 'waiting' || rate.forbids!(job));
      world.expect(
        state.paused || !(isHeld || isRated) || !jobs.some(isInLine),
        'blocked$ hides a wait behind the full slots',
      );
      return;
    }
    const { by, until } = blocked;

    const { whole, keys } = world.breaker ?? {};
    const circuits = whole ? [whole, ...keys!.values()] : [];
    const isTrue = {
      rate:
        (scenario.queue!.rateLimit || jobs.some((job) => world.adaptives.mayPace(job, 'queue'))) &&
        until !== undefined,
      server: until === world.heldUntil.get('queue'),
      gate: [...world.passes].some((pass) => !pass.isOpen),
      breaker: circuits.some((circuit) => circuit.isBlocking && until === circuit.blocksUntil),
    }[by];
    // The items of a key that is held wait in their operator.
    const isHeldOutside =
      by === 'breaker' &&
      jobs.some((job) => job.phase === 'waiting' && world.breaker!.circuitOf(job)?.isBlocking);
    const lateMs = by === 'rate' && !Number.isInteger(until) ? TIMER_MS : 0;
    const isCurrent =
      (state.waiting > 0 || isHeldOutside) && !state.paused && (until ?? Infinity) > now - lateMs;
    world.expect(isTrue && isCurrent, `blocked$ says ${by} until ${until}`);
  },
});
