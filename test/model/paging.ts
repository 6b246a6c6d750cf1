import fc from 'fast-check';
import { of } from 'rxjs';
import { pagedBatch, PageError, paginate, sequential, values } from '../../src';
import { listOf, maybe, oneOf, timing, upTo, type ValueOf } from './arbitraries';
import { Stage } from './stage';

/** A server's pages, how they lead to one another, and who reads them. */
export const scenarios = fc.record({
  reader: oneOf('paginate', 'pagedBatch'),
  cursors: oneOf('numbers', 'strings', 'objects'),
  pages: listOf(
    fc.record({ ...timing(6), size: oneOf(1, 2, 3, 0), fails: maybe(fc.constant(true), 15) }),
    8,
    1,
  ),
  /** How many of the pages after it the first page lists as `upcoming`. */
  upcoming: maybe(upTo(7)),
  /** The last page's `next`. `loop` leads back to the page `loopsTo`, and `scroll` is explained below. */
  end: oneOf(null, undefined, '', false, 'loop', 'loop', 'scroll'),
  loopsTo: upTo(7),
  prefetch: upTo(3),
  maxPages: maybe(upTo(8, 1), 5),
  taskMs: upTo(4),
});

type Scenario = ValueOf<typeof scenarios>;

/** With `scroll`, the last page names itself, with other items each time, until it has none. */
const SCROLLS = 3;

function createServer({ cursors, pages, upcoming = 0, end, loopsTo }: Scenario) {
  const last = pages.length - 1;
  const listed = Math.min(upcoming, last);
  // Never the first page if that lists others, which would start the list anew.
  const loopStart = Math.max(loopsTo % pages.length, listed);
  const cursorOf = (at: number) => ({ numbers: at, strings: `at ${at}`, objects: { at } })[cursors];
  const positionOf = (cursor) => Number(JSON.stringify(cursor).replace(/\D/g, ''));

  function pageAt(at: number, visit: number) {
    const isScroll = at === last && end === 'scroll';
    const size = isScroll ? Number(visit < SCROLLS) : pages[at].size;
    const items = Array.from({ length: size }, (_, i) => ({ id: `${at}.${isScroll ? visit : i}` }));
    const nextAt = at < last ? at + 1 : { loop: loopStart, scroll: last }[end as string];
    return { items, nextAt, next: nextAt === undefined ? end : cursorOf(nextAt) };
  }

  return { listed, loopStart, cursorOf, positionOf, pageAt };
}

/** Follows the pages by hand. A loop goes on for three rounds, of which only the first is owed. */
function predict(scenario: Scenario) {
  const { pages, end, maxPages = Infinity } = scenario;
  const { pageAt, loopStart } = createServer(scenario);
  const visits = pages.map(() => 0);
  const path: { at: number; ids: string[]; next: unknown }[] = [];
  const isOneLong = loopStart === pages.length - 1;
  const rounds = isOneLong ? 1 : 3;
  let ending = 'complete';
  for (let at: number | undefined = 0; at !== undefined && path.length < maxPages;) {
    if (pages[at].fails || (end === 'loop' && visits[at] === rounds)) {
      ending = pages[at].fails ? 'failed' : 'loop';
      break;
    }
    const { items, next, nextAt } = pageAt(at, visits[at]++);
    path.push({ at, ids: items.map(({ id }) => id), next });
    at = items.length === 0 && nextAt === at ? undefined : nextAt;
  }
  const owed = end === 'loop' ? Math.min(path.length, pages.length) : path.length;
  return { path, owed, ending };
}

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

  /** How many pages have no item left that is still to be finished, or to be started. */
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

  function atEnd() {
    const idsOf = (count: number) => path.slice(0, count).flatMap(({ ids }) => ids);
    const mayBeLoop = ending === 'loop' && owed < path.length;
    stage.expect(ending === expectedEnding || mayBeLoop, `the paging ended with ${ending}`);
    stage.expectSame(
      used,
      idsOf(path.length).slice(
        0,
        mayBeLoop ? Math.max(used.length, idsOf(owed).length) : undefined,
      ),
      'the items',
    );
    stage.expect(finished === used.length, 'an item was cut short');
    if (reader === 'paginate') return;
    const reports = path.map(({ at, next }, page) => [
      page,
      cursorOf(at),
      next === false ? undefined : next,
    ]);
    stage.expectSame(
      reported,
      reports.slice(0, mayBeLoop ? Math.max(reported.length, owed) : undefined),
      'what onPage was told',
    );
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
