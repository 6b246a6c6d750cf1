import type { Settled } from '../../outcomes/settled.js';
import { countOrInfinity, count, type Checks } from '../../checks.js';
import type { Eventually, TaskContext } from '../task.js';

/**
 * One page of items of type `T`, with a cursor of type `C` for the next.
 *
 * @example
 * ```ts
 * const page: Page<number, string> = { items: ['a', 'b'], next: 2 };
 * ```
 */
export interface Page<C, T> {
  items: readonly T[];
  /** The next page's cursor. `undefined`, `null`, `false` and `''` end the paging; `0` is a cursor. */
  next?: C | null | undefined;
  /**
   * On the first page only: the cursors that follow it, for an API that tells its total. Up to
   * `prefetch` of those pages are then fetched at the same time, and used in order. After the last of
   * them, that page's own `next` is followed. It may be lazy. If it is endless, end the paging with
   * `next: false`.
   */
  upcoming?: Iterable<C> | undefined;
}

/**
 * Fetches the page at `cursor`, or gives `undefined` to end the paging. In its context, `index` is
 * the page's number. If `pagedBatch` calls it and `prefetch` is not set, `previous` holds the outcomes
 * of the page before.
 *
 * @example
 * ```ts
 * const fetchUsers: FetchPage<number, User> = (offset) =>
 *   http.get<Page<number, User>>(`/users?offset=${offset}`);
 * ```
 */
export type FetchPage<C, T> = (
  cursor: C,
  context: TaskContext & { previous?: Settled<unknown, unknown>[] },
) => Eventually<Page<C | false, T> | undefined>;

/** The cursor of an API that begins with none. It is a string unless an annotation says otherwise. */
export type Cursor<First> = First | ([First] extends [null | undefined] ? string : never);

/**
 * How many pages to fetch in all, and how many to fetch ahead.
 *
 * @example
 * ```ts
 * const firstTen: PagingOptions = { maxPages: 10, prefetch: 1 };
 * ```
 */
export interface PagingOptions {
  /** The most pages to fetch, from 1, for each cursor that paging starts at. Default `Infinity`. */
  maxPages?: number | undefined;
  /**
   * How many pages to fetch ahead of the one in use, from 0. They are fetched one after another, or
   * all at once if the first page names them in `upcoming`. Default 0.
   */
  prefetch?: number | undefined;
}

export const pagingChecks: Checks<PagingOptions> = {
  maxPages: countOrInfinity(1),
  prefetch: count(0),
};
