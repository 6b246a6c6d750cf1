import type { Scenario } from './scenario';

/** With `scroll`, the last page names itself, with other items each time, until it has none. */
const SCROLLS = 3;

export function createServer({ cursors, pages, upcoming = 0, end, loopsTo }: Scenario) {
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
export function predict(scenario: Scenario) {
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
