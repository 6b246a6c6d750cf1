import fc from 'fast-check';
import { listOf, maybe, oneOf, timing, upTo, type ValueOf } from '../arbitraries';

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
  /** The last page's `next`. `loop` leads back to the page `loopsTo`, and `scroll` to itself. */
  end: oneOf(null, undefined, '', false, 'loop', 'loop', 'scroll'),
  loopsTo: upTo(7),
  prefetch: upTo(3),
  maxPages: maybe(upTo(8, 1), 5),
  taskMs: upTo(4),
});

export type Scenario = ValueOf<typeof scenarios>;
