import type { Job } from '../record/job';
import type { Pipeline } from '../record/pipeline';
import { labelled, labelOfOutcome, rejected } from '../record/results';

/** The options of a work operator that are callbacks about an item or its outcome. */
export function hookOptions(pipeline: Pipeline) {
  const { world, spec, usesQueue } = pipeline;

  const reading = (member: 'key' | 'cost' | 'priority') => (item) => {
    if (pipeline.specOf(item).breaks === member) throw labelled(`broken ${member}`);
    return pipeline.jobOf(item)[member];
  };

  function see(outcome): Job {
    const job = pipeline.jobOf(outcome.item);
    job.show(labelOfOutcome(outcome), outcome.attempts);
    return job;
  }

  function onSettled(outcome) {
    const job = see(outcome);
    const fails = pipeline.specOf(outcome.item).breaks === 'onSettled';
    world.note(`onSettled is called for ${job.name}`);
    world.expect(job.phase === 'decided', `onSettled was called for ${job.name} unduly`);
    job.enter('onSettled');
    return world.respond(spec.onSettled!, () => {
      if (job.phase === 'onSettled') {
        if (fails) job.expected = rejected(`HookError(${job.expected})`);
        job.enter('settled');
      }
      if (fails) throw labelled('broken onSettled');
    });
  }

  function stopWhen(outcome) {
    const job = see(outcome);
    const { name } = job;
    job.wasReviewed = true;
    if (pipeline.specOf(outcome.item).breaks === 'stopWhen') {
      world.note(`stopWhen throws at ${name}`);
      pipeline.stop('broken stopWhen');
      throw labelled('broken stopWhen');
    }
    if (outcome.status !== spec.stopWhen) return false;
    world.note(`stopWhen stops at ${name}`);
    pipeline.stop();
    return true;
  }

  // An item that is rejected without an attempt is seen to settle through `stopWhen`.
  const hasRate = spec.rateLimit || spec.perKey?.rateLimit;
  const needsWatching =
    usesQueue ||
    spec.maxQueued ||
    spec.items.some(({ breaks, cost }) => breaks || (hasRate && cost > 1));
  return {
    key: spec.keyed && reading('key'),
    cost: reading('cost'),
    priority: usesQueue ? reading('priority') : undefined,
    onSettled: spec.onSettled && onSettled,
    stopWhen: spec.stopWhen || needsWatching ? stopWhen : undefined,
  };
}
