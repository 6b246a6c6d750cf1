import type { Job } from '../record/job';
import { labelOfOutcome } from '../record/results';
import type { World } from '../record/world';
import { isPageOpen } from './pages';
import type { Rule } from './rule';

/** Each job has the outcome that its attempts lead to, once, and as soon as order allows. */
export const outcomes = (world: World): Rule => ({
  emitted(pipeline, outcome) {
    const job = pipeline.jobOf(outcome.item);
    const { name, index } = job;
    const label = labelOfOutcome(outcome);
    const isLate = pipeline.spec.ordered && pipeline.jobs.slice(index).some((job) => job.reported);
    const isSubscribed = world.attempts.some((other) => other.job === job && other.isSubscribed);
    world.expect(!pipeline.isUnsubscribed, `${name} was emitted after unsubscribing`);
    world.expect(!job.reported, `${name} was emitted twice`);
    world.expect(!isLate, `${name} was emitted out of order`);
    world.expect(!isSubscribed, `${name} was emitted before its teardown`);
    world.expect(outcome.index === index, `${name} has the index ${outcome.index}`);
    world.expect(outcome.page === job.page, `${name} has the page ${outcome.page}`);
    job.show(label, outcome.attempts);
    world.expect(job.isOver, `${name} was emitted before onSettled was done`);
    job.reported = label;
  },
  atRest() {
    for (const { name, phase, reported } of world.calls) {
      world.expect(phase !== 'settled' || reported, `the caller of ${name} was not told`);
    }
    for (const { jobs, spec, isLive, mayOverflow } of world.pipelines) {
      if (!isLive || mayOverflow) continue;
      // After a stop, a retry with no slot settles once it has one, and the skipped items follow it.
      const isSkippingLater = jobs.some((job) => job.mayLackSlot);
      const isDue = (job: Job) =>
        isPageOpen(job) && !(isSkippingLater && job.attempts === 0 && job.isOver);
      const unreported = jobs.filter((job) => !job.reported);
      for (const job of spec.ordered ? unreported.slice(0, 1) : unreported) {
        world.expect(
          job.phase !== 'settled' || !isDue(job),
          `${job.name} has settled and was not emitted`,
        );
      }
    }
  },
});
