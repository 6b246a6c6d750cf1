import { of } from 'rxjs';
import { pagedBatch, PageError, paginate, sequential, values } from '../../../src';
import { Stage } from '../stage';
import type { Scenario } from './scenario';
import { createServer, predict } from './server';

export { scenarios } from './scenario';

/** Pages are used in order, fetched as far ahead as allowed, and a loop ends in `PageError`. */
export async function play(scenario: Scenario) {
  const { reader, pages, prefetch, maxPages, taskMs } = scenario;
  const { listed, cursorOf, positionOf, pageAt } = createServer(scenario);
  const { path, owed, ending: expectedEnding } = predict(scenario);
  const stage = new Stage();
  const visits = pages.map(() => 0);
  const used: string[] = [];
  const reported: unknown[] = [];
  const fetches = { started: 0, open: 0, haveFailed: false, hasFirst: false };
  let finished = 0;
  let ending: string | undefined;

  /** How many whole pages lie within the first so many items. */
  function pagesWithin(itemCount: number) {
    let total = 0;
    const position = path.findIndex(({ ids }) => (total += ids.length) > itemCount);
    return position < 0 ? path.length : position;
  }

  function fetchPage(cursor, { index, signal }) {
    const at = positionOf(cursor);
    const { items, next } = pageAt(at, visits[at]++);
    const most = listed > 0 ? Math.max(prefetch, 1) : 1;
    stage.note(`page ${index} is fetched from ${at}`);
    stage.expect(index === fetches.started++, `page ${index} was fetched out of turn`);
    stage.expect(index < (maxPages ?? Infinity), 'more than maxPages were fetched');
    stage.expect(++fetches.open <= most, 'too many fetches at once');
    stage.expect(
      index <= pagesWithin(used.length) + prefetch,
      `page ${index} was fetched too early`,
    );
    const upcoming =
      index === 0 && listed > 0 && pages.slice(0, listed).map((_, i) => cursorOf(i + 1));
    return stage.respond(pages[at], () => {
      fetches.open--;
      fetches.hasFirst = true;
      fetches.haveFailed ||= !!pages[at].fails && !signal.aborted;
      if (pages[at].fails) throw 'failed';
      // The list takes the place of `next`, up to its last page.
      return { items, next: index < listed ? null : next, ...(upcoming && { upcoming }) };
    });
  }

  function task({ id }) {
    stage.note(`${id} is used`);
    used.push(id);
    return stage.respond({ kind: 'observable', ms: taskMs }, () => finished++);
  }

  function atRest() {
    if (ending || !fetches.hasFirst || fetches.haveFailed) return;
    // Pages that are listed need not wait for each other, so `prefetch` of them are under way or at hand.
    const inUse = path.findIndex(({ ids }) => ids.includes(used.at(-1)!));
    const due = Math.min(Math.max(inUse, 0) + prefetch, listed, (maxPages ?? Infinity) - 1);
    stage.expect(fetches.started > due, `page ${due} is not being fetched`);
  }

  /** Checks that `actual` is what `read` gives for the pages. A loop may be found before its last round. */
  function expectPages(actual: unknown[], read: (step, page: number) => unknown[], what: string) {
    const least = path.slice(0, ending === 'loop' ? owed : undefined).flatMap(read).length;
    stage.expectSame(actual, path.flatMap(read).slice(0, Math.max(actual.length, least)), what);
  }

  function atEnd() {
    const mayBeLoop = ending === 'loop' && owed < path.length;
    stage.expect(ending === expectedEnding || mayBeLoop, `the paging ended with ${ending}`);
    stage.expect(finished === used.length, 'an item was cut short');
    expectPages(used, ({ ids }) => ids, 'the items');
    if (reader === 'paginate') return;
    const reportOf = ({ at, next }, page) => [
      [page, cursorOf(at), next === false ? undefined : next],
    ];
    expectPages(reported, reportOf, 'what onPage was told');
  }

  const options = { prefetch, maxPages, scheduler: stage.clock.schedulerFor('reader') };
  const onPage = ({ page, cursor, next }) => reported.push([page, cursor, next]);
  const outcomes$ =
    reader === 'paginate'
      ? paginate(fetchPage as never, cursorOf(0), options).pipe(sequential(task))
      : of(cursorOf(0)).pipe(
          pagedBatch(fetchPage as never, task, { ...options, concurrency: 1, onPage }),
        );
  const error = (error: unknown) =>
    (ending =
      error instanceof PageError ? (error.cause === 'failed' ? 'failed' : 'loop') : `${error}`);
  outcomes$.pipe(values()).subscribe({ error, complete: () => (ending = 'complete') });
  await stage.run({ atRest, atEnd });
}
