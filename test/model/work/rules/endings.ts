import { QueueFullError } from '../../../../src';
import type { Pipeline } from '../record/pipeline';
import type { World } from '../record/world';
import { isPageDone, pageErrorOf } from './pages';
import type { Rule } from './rule';

/** A run ends as soon as it is done, in the documented way, and with every item accounted for. */
export function endings(world: World): Rule {
  function isDone(pipeline: Pipeline) {
    const { sourceIsOver, jobs, fetch, pages } = pipeline;
    const isPaging = fetch && !(fetch.isOver && pages.every((page) => isPageDone(pipeline, page)));
    return sourceIsOver && !isPaging && jobs.every((job) => job.reported);
  }

  function allowedEndings(pipeline: Pipeline) {
    const { errors, isCancelled, isStopped, mayOverflow, fetch } = pipeline;
    if (isCancelled) return errors;
    const pageError = pageErrorOf(pipeline);
    // A stop drops the pages that were fetched ahead, and so also one that failed.
    const mustFail = errors.length > 0 || (pageError && !isStopped && !fetch!.isInDoubt);
    return [...errors, pageError, mayOverflow && 'QueueFullError', !mustFail && 'complete'];
  }

  function checkAccounts(pipeline: Pipeline, error: unknown) {
    const { name, jobs, pages, ending, isStopped } = pipeline;
    const listed = error instanceof QueueFullError ? error.items : [];
    const isListed = (job) => listed.includes([job.item].flat()[0]);
    const isDropped = ({ page }) =>
      (isStopped || ending !== 'complete') &&
      pages[page]?.jobs.every((job) => !job.reported && !job.hasRun && !isListed(job));
    const missing = jobs.filter((job) => !job.reported && !isDropped(job));
    const never = missing.filter((job) => !job.hasRun).flatMap((job) => job.item);
    world.expect(!missing.some((job) => job.hasRun), `${name} lost an outcome`);
    world.expectSame(listed.toSorted(), never.toSorted(), `the items that ${name} gave back`);
    if (ending === 'complete' && !isStopped) {
      world.expect(pipeline.unread === 0, `${name} left items unread`);
    }
  }

  return {
    ended(pipeline, error) {
      const { name, ending } = pipeline;
      world.expect(allowedEndings(pipeline).includes(ending!), `${name} ended with ${ending}`);
      if (!pipeline.isCancelled) checkAccounts(pipeline, error);
      const hidden = pipeline.jobs.find(
        (job) => job.hasRun && job.phase === 'settled' && !job.reported,
      );
      world.expect(!hidden, `${hidden?.name} had finished and was not emitted`);
      pipeline.fetch?.cancel();
      for (const job of pipeline.jobs) job.cancel();
    },
    atRest() {
      for (const pipeline of world.pipelines) {
        const { name, isLive, isCancelled, isUnsubscribed, ending } = pipeline;
        if (isLive) world.expect(!isDone(pipeline), `${name} is done and has not ended`);
        else world.expect(world.clock.timersOf(name) === 0, `${name} left a timer`);
        if (isCancelled) world.expect(ending || isUnsubscribed, `${name} did not error`);
      }
    },
    atEnd() {
      for (const { name, isLive } of world.pipelines) world.expect(!isLive, `${name} never ended`);
      for (const { name, isOver } of world.calls) world.expect(isOver, `${name} never ended`);
    },
  };
}
