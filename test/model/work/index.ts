import { inTurn } from '../arbitraries';
import { currentUser } from '../clock';
import { playPipeline } from './players/pipeline';
import { playQueue } from './players/queue';
import { Pipeline } from './record/pipeline';
import { World } from './record/world';
import { rules } from './rules';
import type { Scenario } from './scenario';

export { outages, scenarios } from './scenario';

/** After every action. Whatever was paused is let go then, so that every run can finish. */
const RELEASE_AT = 50;

/**
 * Runs a scenario in virtual time, and throws if a rule is broken. The players are the user's code,
 * they write what they see into the record, and the rules judge that.
 */
export async function play(scenario: Scenario) {
  const world = new World(scenario);
  for (const createRule of rules) world.follow(createRule(world));

  const shared = scenario.queue && playQueue(world);
  const players = Object.entries({ A: scenario.first, B: scenario.second }).flatMap(
    ([name, spec]) => {
      if (!spec) return [];
      const pipeline = new Pipeline(world, name, spec);
      world.pipelines.push(pipeline);
      return playPipeline(pipeline, shared?.queue, (does) => shared?.act(does));
    },
  );

  for (const { subscribe } of players) world.clock.after(0, subscribe);
  for (const { at, does, target, value } of scenario.actions) {
    world.clock.after(at, () => {
      if (shared?.knows(does)) shared.act(does, value, target);
      else inTurn(players, target).act(does, value);
    });
  }
  world.clock.after(RELEASE_AT, () => shared?.act('resume'));
  for (const { act } of players) world.clock.after(RELEASE_AT, () => act('release'));

  try {
    await world.run({ atRest: () => world.tell('atRest'), atEnd: () => world.tell('atEnd') });
  } finally {
    currentUser.disable();
  }
}
