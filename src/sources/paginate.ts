import type { Observable } from 'rxjs';
import { aFunction, aPriority, checkOptions } from '../checks.js';
import { createPolicy } from '../engine/attempts/policy.js';
import { PageReader } from '../engine/pages/page-reader.js';
import {
  pagingChecks,
  type Cursor,
  type FetchPage,
  type PagingOptions,
} from '../engine/pages/page.js';
import { attemptChecks, type AttemptOptions } from '../options.js';
import { PageError } from '../outcomes/page-error.js';
import { produce } from './produce.js';

/**
 * Options of `paginate`.
 *
 * @example
 * ```ts
 * const sturdy: PaginateOptions = { prefetch: 1, retry: 3, timeoutMs: 10_000 };
 * ```
 */
export interface PaginateOptions extends PagingOptions, AttemptOptions<undefined> {
  /** The fetches' priority in `queue`; higher goes first. Default 0. */
  priority?: number | undefined;
}

/**
 * Emits the items of each page, starting at `firstCursor`, and fetches a page only when the next
 * work operator has room for more. A page that fails errors the stream with `PageError`, after the
 * items before it. `context.stop()` in `fetchPage` makes that page the last. After a `firstCursor` of
 * `null` or `undefined`, cursors are typed as strings unless `fetchPage` is annotated.
 *
 * @example
 * ```ts
 * paginate(fetchUsers, 0, { retry: 3 }).pipe(settleAll(saveUser, { concurrency: 8 }), summarize());
 * ```
 */
export function paginate<C, T>(
  fetchPage: FetchPage<Cursor<C>, T>,
  firstCursor: C,
  options?: PaginateOptions,
): Observable<T>;
/** For a cursor whose type is a type parameter. */
export function paginate<C, T>(
  fetchPage: FetchPage<C, T>,
  firstCursor: C,
  options?: PaginateOptions,
): Observable<T>;
export function paginate<C, T>(
  fetchPage: FetchPage<C, T>,
  firstCursor: C,
  options: PaginateOptions = {},
): Observable<T> {
  const name = 'paginate';
  aFunction(fetchPage, `${name}: fetchPage`);
  checkOptions(name, options, { ...pagingChecks, ...attemptChecks, priority: aPriority });
  const { maxPages, prefetch, priority = 0, ...settings } = options;

  return produce<T>(({ subscriber, outlet, wake }) => {
    const policy = createPolicy(settings, subscriber, wake);
    const stop = (page: number): void => {
      reader.windDown(page);
      wake();
    };
    const paging = { name, fetchPage, maxPages, prefetch, priority, policy, stop, wake };
    const reader: PageReader<C, T> = new PageReader(paging, firstCursor);
    let items: readonly T[] = [];
    let position = 0;

    subscriber.add(() => reader.cancel());
    return () => {
      const hasItem = position < items.length;
      const next = reader.fetched.peek();
      if (!hasItem && next instanceof PageError) throw next;
      if (!hasItem && reader.isExhausted) subscriber.complete();
      if (items.length > 0) reader.prefetch();
      if (!outlet.isWanted()) return false;

      if (hasItem) {
        outlet.next(items[position++] as T);
      } else if (next && !(next instanceof PageError)) {
        reader.fetched.shift();
        ({ items } = next);
        position = 0;
      } else {
        reader.fetchNext();
        return false;
      }
      return true;
    };
  });
}
