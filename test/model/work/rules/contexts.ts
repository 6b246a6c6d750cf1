import { currentUser } from '../../clock';
import type { Job } from '../record/job';
import type { World } from '../record/world';
import type { Rule } from './rule';

/** A call runs and is answered in its caller's context, and an item never runs in another user's. */
export function contexts(world: World): Rule {
  if (!world.scenario.queue?.hasContexts) return {};

  function check({ name, pipeline, usesQueue }: Job, what: string) {
    const user = currentUser.getStore();
    const isRight = pipeline ? !usesQueue || !user || user === pipeline.name : user === name;
    world.expect(isRight, `${name} ${what} as ${user}`);
  }

  return {
    starting: ({ job }) => check(job, 'ran'),
    notified: (job) => check(job, 'was answered'),
  };
}
