import type { World } from '../record/world';
import type { Rule } from './rule';

/** An attempt is cut short when it should be and only then, and the callbacks hear of it. */
export const attempts = (world: World): Rule => ({
  atRest() {
    for (const { job, end, signal, startedAt, isSubscribed } of world.attempts) {
      const { name, timeoutMs = Infinity } = job;
      if (!end) {
        world.expect(job.phase === 'running', `${name} runs on while ${job.phase}`);
        world.expect(world.now < startedAt + timeoutMs, `${name} runs on past its timeout`);
      } else if (isSubscribed) world.expect(false, `${name} was not torn down`);
      else if (end === 'cut') world.expect(signal.aborted, `the signal of ${name} did not abort`);
      else if (job.reported && !job.hasAccept) {
        world.expect(!signal.aborted, `the signal of ${name} aborted after it had finished`);
      }
    }
    for (const { spec, jobs, isLive, isStopped, mayOverflow } of world.pipelines) {
      if (!spec.stopWhen || !isLive || isStopped || mayOverflow) continue;
      const missed = jobs.find((job) => job.expected && !job.wasReviewed);
      world.expect(!missed, `stopWhen was not asked about ${missed?.name}`);
    }
    for (const job of world.jobs) {
      const { name, phase, pipeline } = job;
      if (job.isAsked) continue;
      // With no retry to come, there is no need to call these.
      if (job.isDeliberating && pipeline?.mayOverflow) job.giveUp();
      else if (job.isDeliberating || phase === 'accept') {
        world.expect(false, `${phase} was not asked about ${name}`);
      }
      world.expect(job.phase !== 'decided', `onSettled was not called for ${name}`);
    }
  },
});
