import type { World } from '../record/world';
import type { Rule } from './rule';

/** No job starts that a limit forbids, and none waits that no limit excuses. */
export const starts = (world: World): Rule => ({
  starting({ job }, { attempt, index = job.index }) {
    const { name, phase, doom } = job;
    world.expect(phase === 'waiting', `${name} started while ${job.expected ?? phase}`);
    world.expect(!doom, `${name} started, but must be ${doom}`);
    world.expect(attempt === job.attempts + 1, `${name} was told that this is attempt ${attempt}`);
    world.expect(index === job.index, `${name} was told that its index is ${index}`);
    const obstacle = world.obstacleTo(job);
    world.expect(!obstacle, `${name} started in spite of ${obstacle?.name}`);
  },
  atRest() {
    for (const job of world.jobs) {
      if (job.phase !== 'waiting' || job.isInDoubt) continue;
      world.expect(world.excuseFor(job), `${job.name} waits for nothing`);
    }
  },
});

export const stops = (): Rule => ({
  name: 'a stop',
  forbids: (job) => job.pipeline?.isStopped,
});

export const delays = (world: World): Rule => ({
  name: 'its delay or backoff',
  forbids: (job) => world.now < job.notBefore,
  excuses: (job) => world.now < job.dueAt,
});
