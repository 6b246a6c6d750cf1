import type { Job } from '../record/job';
import type { Page, Pipeline } from '../record/pipeline';
import { rejected, SKIPPED } from '../record/results';
import type { World } from '../record/world';
import type { Rule } from './rule';

const wasSkipped = ({ attempts, reported }: Job) => attempts === 0 && reported?.includes(SKIPPED);

/** `onPage` is for a page whose items all ran, as did those of the pages before it. */
export const needsOnPage = ({ spec, pages }: Pipeline, page: Page) =>
  spec.onPage && !pages.slice(0, pages.indexOf(page) + 1).some(({ jobs }) => jobs.some(wasSkipped));

export const isPageDone = (pipeline: Pipeline, page: Page) =>
  page.jobs.every((job) => job.reported) &&
  (page.onPage === 'done' || !needsOnPage(pipeline, page));

/** The number of the page in use, or of the next to be fetched. */
export function currentPage(pipeline: Pipeline) {
  const position = pipeline.pages.findIndex((page) => !isPageDone(pipeline, page));
  return position < 0 ? pipeline.pages.length : position;
}

/** Whether an item is surely in the run, and not on a page that a stop would drop. */
export const isPageOpen = ({ pipeline, page }: Job) =>
  page === undefined || pipeline!.pages[page].jobs.some((job) => job.hasRun || job.reported);

/** The error that the latest fetch leads to, if it failed or may have. */
export function pageErrorOf({ fetch }: Pipeline) {
  const outcome = fetch?.isInDoubt ? SKIPPED : fetch?.expected;
  const prefix = rejected('');
  return (
    outcome?.startsWith(prefix) && `PageError(${fetch!.index}, ${outcome.slice(prefix.length)})`
  );
}

/** Pages are worked on one after another, with `prefetch` of them fetched ahead. */
export const pages = (world: World): Rule => ({
  name: 'the page in use',
  forbids({ kind, pipeline, page, index, isNew }) {
    if (!pipeline?.fetch || !isNew) return false;
    const current = currentPage(pipeline);
    return kind === 'fetch' ? index > current + pipeline.spec.prefetch : page! > current;
  },
  excuses: ({ kind, isNew, pipeline }) => kind === 'fetch' && isNew && pipeline!.limit === 0,
  atRest() {
    for (const pipeline of world.pipelines) {
      const page = pipeline.pages[currentPage(pipeline)];
      if (!page || !pipeline.isLive || !page.jobs.every((job) => job.reported)) continue;
      world.expect(page.onPage, `onPage of ${pipeline.name} was not called`);
    }
  },
});
