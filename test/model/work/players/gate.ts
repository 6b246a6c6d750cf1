import { inTurn } from '../../arbitraries';
import { labelled } from '../record/results';
import type { Pass, World } from '../record/world';

/** How long after opening a gate takes its permit back. */
const REVOKE_MS = 2;

/** A gate that opens after a while, or fails in the ways that the scenario lists. */
export function playGate(world: World, { ms, faults = [undefined] as (string | undefined)[] }) {
  let entries = 0;

  return ({ cost }) => {
    const pass: Pass = { cost };
    // Only page fetches cost a whole number when the gate has faults, and cannot be told apart.
    const fault = Number.isInteger(cost) ? undefined : inTurn(faults, entries++);
    const job = world.jobs.find((job) => job.cost === cost)!;
    world.note(`the gate is entered for a cost of ${cost}`);

    world.tell('enteredGate', cost);

    function refuse(label: string) {
      world.note(`the gate ${fault} for ${job.name}`);
      // As the breaker gives up, the turn may pass from its probe to the first in line.
      if (world.breaker?.whole.outage?.giveUpAt === world.now) world.abstain();
      if (job.phase === 'waiting') job.attempts++;
      if (job.phase === 'waiting' || job.phase === 'running')
        job.fail({ label, isAtGate: job.phase === 'waiting' });
      return labelled(label);
    }

    function answer(subscriber) {
      if (fault === 'errors') return subscriber.error(refuse('broken gate'));
      if (fault === 'completes') return (refuse('TypeError'), subscriber.complete());
      pass.isOpen = true;
      subscriber.next(true);
      if (fault !== 'revokes') return;
      const revoke = () => subscriber.error(refuse('broken gate'));
      subscriber.add(world.clock.after(REVOKE_MS, revoke));
    }

    if (fault === 'throws') throw refuse('broken gate');
    return world.later(undefined, (subscriber) => {
      world.passes.add(pass);
      subscriber.add(() => world.passes.delete(pass));
      if (ms === undefined) answer(subscriber);
      else subscriber.add(world.clock.after(ms, () => answer(subscriber)));
    });
  };
}
