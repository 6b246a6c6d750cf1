import { serverOf } from '../record/breaker';
import type { Job } from '../record/job';
import type { World } from '../record/world';
import { isInLine } from './line';
import type { Rule } from './rule';

/** While the breaker is open nothing starts, except one probe after each rest. */
export const breaker = (world: World): Rule => ({
  name: 'the breaker',
  isOfQueue: true,
  forbids: (job) => job.usesQueue && world.breaker?.whole.isBlocking,
});

/** The same goes for each key. One that rests as the whole breaker gives up may finish its rest. */
export const keyBreaker = (world: World): Rule => ({
  name: "its key's breaker",
  forbids: (job) => world.breaker?.circuitOf(job)?.isBlocking && !world.breaker.whole.standsAside,
  excuses: (job) => world.breaker?.circuitOf(job)?.isBlocking,
});

/** The probe goes to a task that has not failed, if one is in line. */
export function probes(world: World): Rule {
  const { breaker } = world;
  const isSuspect = (job: Job) =>
    breaker!.failedJobs.has(job) || !!breaker!.circuitOf(job)?.failures.length;
  let line: Job[] = [];
  // The probe is chosen before it waits for the rate or a gate, and a better one may come meanwhile.
  const { gate, rateLimit } = world.scenario.queue ?? {};
  if (!breaker || gate || rateLimit) return {};
  return {
    atRest() {
      const isChosen = !breaker.whole.isBlocking && world.now < (world.heldUntil.get('queue') ?? 0);
      line = isChosen ? line : world.jobs.filter(isInLine);
    },
    starting({ job }) {
      if (!job.usesQueue || !breaker.whole.isOpen || !isSuspect(job)) return;
      const better = line.find((other) => other.isNew && !isSuspect(other) && isInLine(other));
      world.expect(!better, `${job.name} has failed, and is the probe in place of ${better?.name}`);
    },
  };
}

/** A queue or a key that has had no work for `maxRestMs` meets the next outage as a new one would. */
export function idleness(world: World): Rule {
  const { breaker } = world;
  if (!breaker) return {};
  const { whole, keys, options } = breaker;
  const isLong = (since = Infinity) => world.now - since >= options.maxRestMs;
  const isWaiting = (job: Job) => job.usesQueue && job.phase === 'waiting';
  let emptySince: number | undefined;
  /** For each key, when an attempt last ended, and since when it has had no unfinished job. */
  const usedAt = new Map<string | undefined, number>();
  const idleSince = new Map<string, number>();

  function resume() {
    const wasIdle = isLong(emptySince);
    emptySince = undefined;
    if (!wasIdle || (!whole.outage && breaker!.failures === 0)) return;
    // An operator's items wait outside the queue, where the referee cannot tell which came first.
    const isOutside = (job: Job) => job.attempts > 0 || breaker!.circuitOf(job)?.isOpen;
    if (world.jobs.some((job) => isWaiting(job) && isOutside(job))) {
      if (world.jobs.some((job) => isWaiting(job) && job.isNew)) world.abstain();
      return;
    }
    whole.close();
    breaker!.failures = 0;
  }

  function resumeKeys() {
    for (const [server, circuit] of keys) {
      if (circuit.failures.length === 0 || !isLong(usedAt.get(server))) continue;
      const jobs = world.jobs.filter((job) => serverOf(job) === server && !job.isOver);
      const mayBeForgotten = isLong(usedAt.get(server)! + options.giveUpMs);
      if (!jobs.some((job) => job.isNew || mayBeForgotten)) continue;
      // A key whose jobs have only been kept waiting may or may not count as idle.
      if (!isLong(idleSince.get(server))) world.abstain();
      circuit.close();
    }
  }

  const used = (job: Job) => void usedAt.set(serverOf(job), world.now);
  return {
    announced: ({ type }) => void (type === 'queued' && resume()),
    enteredGate() {
      resume();
      resumeKeys();
    },
    preparing(job) {
      if (job.usesQueue) resume();
      resumeKeys();
    },
    succeeded: used,
    failed(job) {
      if (!job.lastFailure!.isAtGate) used(job);
    },
    atRest() {
      resumeKeys();
      const { waiting, running } = world.state!;
      emptySince = waiting + running > 0 ? undefined : (emptySince ?? world.now);
      for (const server of keys.keys()) {
        if (world.jobs.some((job) => serverOf(job) === server && !job.isOver))
          idleSince.delete(server);
        else idleSince.set(server, idleSince.get(server) ?? world.now);
      }
    },
  };
}
