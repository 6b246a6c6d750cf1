import { inTurn } from '../../arbitraries';
import { Job } from '../record/job';
import type { Pipeline } from '../record/pipeline';
import { fulfilled, labelled, labelOfOutcome } from '../record/results';
import { currentPage, needsOnPage } from '../rules/pages';
import { playAttempt } from './task';

/** Serves the scenario's items to `pagedBatch`. A page's cursor is its number. */
export function playPages(pipeline: Pipeline, act: (does: string, context) => void) {
  const { world, spec, name, pages } = pipeline;
  const { items, size, timeoutMs, retry, delayMs } = spec;
  const ids = items.map((_, id) => id);
  const scripts = spec.fetches ?? [[{ kind: 'observable', ms: delayMs, result: 'ok' } as never]];
  const pageAt = (cursor: number) => ({
    items: ids.slice(cursor * size, (cursor + 1) * size),
    next: (cursor + 1) * size < ids.length ? cursor + 1 : null,
  });

  function expectFetch(index: number) {
    const facts = { name: `page ${index} of ${name}`, script: inTurn(scripts, index), index };
    pipeline.fetch = new Job(world, { kind: 'fetch', pipeline, timeoutMs, retry, ...facts });
  }

  function decided(job: Job) {
    if (job !== pipeline.fetch || !job.expected!.startsWith(fulfilled(''))) return;
    const { items, next } = pageAt(job.index);
    pipeline.unread -= items.length;
    pages.push({ jobs: items.map((id) => pipeline.add(id, job.index)) });
    world.tell('took', pipeline);
    if (next) expectFetch(next);
  }

  function fetchPage(cursor: number, context) {
    world.expect(cursor === pipeline.fetch!.index, `${name} fetched page ${cursor}`);
    return playAttempt(pipeline.fetch!, context, (does) => act(does, context), pageAt(cursor));
  }

  function onPage({ page: number, cursor, next, outcomes }) {
    const page = pages[number];
    world.note(`onPage of ${name} is called for page ${number}`);
    world.expect(
      number === currentPage(pipeline) && needsOnPage(pipeline, page) && !page.onPage,
      `onPage of ${name} was called unduly`,
    );
    world.expectSame(
      [cursor, next, outcomes.map(labelOfOutcome)],
      [number, pageAt(number).next, page.jobs.map((job) => job.reported)],
      'what onPage was told',
    );
    page.onPage = 'called';
    return world.respond(spec.onPage!, () => {
      page.onPage = 'done';
      if (number !== spec.onPage!.failsAt) return;
      pipeline.stop(`PageError(${number}, broken onPage)`);
      throw labelled('broken onPage');
    });
  }

  world.follow({ decided });
  pipeline.sourceIsOver = true;
  expectFetch(0);
  return { fetchPage, onPage: spec.onPage && onPage };
}
