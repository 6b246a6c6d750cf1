import type { World } from '../record/world';
import type { Rule } from './rule';

/** The events that may follow each event of one task. */
const successors = {
  none: ['queued'],
  // An attempt that fails at the gate has not started.
  queued: ['started', 'retrying', 'rejected', 'cancelled'],
  started: ['retrying', 'fulfilled', 'rejected', 'cancelled'],
  retrying: ['started', 'retrying', 'rejected', 'cancelled'],
};

/** `state$`, `events$` and `whenIdle` tell what the queue really does. */
export function reports(world: World): Rule {
  const lastEvents: string[] = [];
  let started = 0;
  return {
    announced(event) {
      if (event.type === 'resized') return;
      const { id, type } = event;
      const last = lastEvents[id] ?? 'none';
      world.expect(successors[last]?.includes(type), `task ${id} was ${type} after ${last}`);
      lastEvents[id] = type;
      if (type === 'started') started++;
    },
    starting({ job }) {
      // While it is not known whether a task fits under `maxQueued`, the state is held back.
      if (!job.usesQueue || world.scenario.queue!.maxQueued) return;
      const { running, paused } = world.state!;
      world.expect(running > world.runningInQueue && !paused, `state$ is stale in ${job.name}`);
    },
    atRest() {
      if (!world.state) return;
      const { waiting, running, paused } = world.state;
      const unfinished = world.jobs.filter(
        (job) => job.usesQueue && !job.isOver && job.phase !== 'running',
      );
      const least = world.calls.filter((call) => call.phase === 'waiting').length;
      const starts = world.attempts.filter(({ job }) => job.usesQueue).length;
      world.expect(running === world.runningInQueue, `state$ has ${running} running`);
      world.expect(
        least <= waiting && waiting <= unfinished.length,
        `state$ has ${waiting} waiting`,
      );
      world.expect(paused === world.isPaused, `state$ has paused: ${paused}`);
      world.expect(started === starts, `events$ told of ${started} starts out of ${starts}`);
      if (running + unfinished.length > 0) return;
      world.expect(!lastEvents.some((type) => type in successors), 'events$ left a task open');
      world.expect(!world.awaiting.whenIdle, 'whenIdle waits for an idle queue');
      world.expect(world.clock.timersOf('queue') === 0, 'an idle queue holds a timer');
    },
  };
}
