import type { Job } from '../record/job';
import { labelled, labelOf, rejected } from '../record/results';
import type { World } from '../record/world';
import type { RetrySpec } from '../scenario';

/** Rejects `job` with what its callback is about to throw. */
function broken(job: Job, callback: string) {
  if (job.phase === callback) job.decide(rejected(`broken ${callback}`));
  return labelled(`broken ${callback}`);
}

export const acceptOption = (world: World, timing) => (value) => {
  const { job, result } = value as { job: Job; result: string };
  const label = labelOf(value);
  world.expect(job.phase === 'accept' && !job.isAsked, `accept was asked about ${label} unduly`);
  job.isAsked = true;
  return world.respond(timing, () => {
    if (result === 'toxic') throw broken(job, 'accept');
    if (job.phase === 'accept' && result === 'ok') job.succeed(label);
    else if (job.phase === 'accept') job.fail({ label: `UnacceptedError(${label})` });
    return result === 'ok';
  });
};

/** The `retry` option for the jobs that `owns` picks. */
export function retryOption(
  world: World,
  spec: RetrySpec | undefined,
  owns: (job: Job) => boolean,
) {
  if (!spec) return undefined;
  const { retries, delayMs, factor, maxDelayMs } = spec;

  function jobAskedAbout(phase: string, reason: unknown, attempt: number) {
    const label = labelOf(reason);
    const job = world.jobs.find(
      (job) => owns(job) && job.phase === phase && !job.isAsked && job.lastFailure!.label === label,
    );
    world.expect(job?.attempts === attempt, `${phase} was called for ${label} unduly`);
    job!.isAsked = true;
    return job!;
  }

  function when(reason: unknown, attempt: number) {
    const { refuses, throwsAt } = spec!.when!;
    const job = jobAskedAbout('when', reason, attempt);
    const { kind = 'other' } = job.lastFailure!;
    return world.respond(spec!.when!, () => {
      world.note(`when answers for ${job.name}`);
      if (kind === throwsAt) throw broken(job, 'when');
      if (job.phase === 'when') job.retryIf(kind !== refuses);
      return kind !== refuses;
    });
  }

  function onRetry({ reason, attempt, waitMs, item }) {
    const job = jobAskedAbout('onRetry', reason, attempt);
    const { kind = 'other' } = job.lastFailure!;
    const [least, most] = job.waitMs;
    world.expect(least <= waitMs && waitMs <= most, `onRetry was told of a wait of ${waitMs}`);
    world.expectSame(item, job.item, "onRetry's item");
    job.waitMs = [waitMs, waitMs];
    return world.respond(spec!.onRetry!, () => {
      if (kind === spec!.onRetry!.throwsAt) throw broken(job, 'onRetry');
      if (job.phase === 'onRetry') job.backOff();
    });
  }

  function after({ kind = 'other' }) {
    const { reads, waitMs, throwsAt } = spec!.after!;
    if (kind === throwsAt) throw labelled('broken after');
    return kind === reads ? waitMs : undefined;
  }

  return {
    ...{ retries, delayMs, factor, maxDelayMs, jitter: false },
    when: spec.when && when,
    after: spec.after && after,
    onRetry: spec.onRetry && onRetry,
  };
}
