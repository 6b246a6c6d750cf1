import { concatMap, type OperatorFunction } from 'rxjs';
import { aFunction } from '../../checks.js';
import {
  pagingChecks,
  type Cursor,
  type FetchPage,
  type PagingOptions,
} from '../../engine/pages/page.js';
import { operate } from '../../engine/run/operate.js';
import type { FromSource, Task, TaskValue } from '../../engine/task.js';
import type { PoolOptions } from '../../options.js';
import type { Settled } from '../../outcomes/settled.js';
import { concurrency, createPlan } from '../create-plan.js';
import { PageIntake } from './page-intake.js';

/**
 * What `onPage` is told about a page whose items have all run.
 *
 * @example
 * ```ts
 * const checkpoint = ({ next }: PageReport<string, User, void>) => localStorage.setItem('at', next ?? '');
 * ```
 */
export interface PageReport<C, T, R> {
  /** The page's number, from 0. It starts again for each cursor that the source emits. */
  page: number;
  /** The page's own cursor. */
  cursor: C;
  /** The cursor to resume from: the page's `next`, or the one that follows it in `upcoming`. */
  next: C | null | undefined;
  /** The outcomes of the page's items, in input order. */
  outcomes: (Settled<R, T> & { page: number })[];
}

/**
 * Options of `pagedBatch`. `retry`, `timeoutMs`, `rateLimit` and `queue` cover page fetches too.
 *
 * @example
 * ```ts
 * const eager: PagedBatchOptions<number, User, void> = { concurrency: 8, prefetch: 1 };
 * ```
 */
export interface PagedBatchOptions<C, T, R>
  extends PoolOptions<T, R, { page: number }>, PagingOptions {
  /**
   * Called once all the items of a page have run, even if some failed. The next page's items wait for
   * it, so save a checkpoint here. It is not called again once a stop has skipped an item.
   */
  onPage?: ((report: PageReport<C, T, R>) => unknown) | undefined;
}

/**
 * Works through a paged API. The source emits the cursor of the page to begin with, such as offset 0.
 * For each page it runs `task` for the items, up to `concurrency` at once (default `Infinity`), and
 * waits for `onPage` before it goes on. It emits one outcome per item, with its `page`. If a page
 * cannot be fetched, the stream errors with `PageError`.
 *
 * ```text
 * fetch ━━ a ━━━━━━ fetch ━━ c ━━━
 *          b ━━━             d ━━━━━
 * ```
 *
 * @example
 * ```ts
 * of(0).pipe(pagedBatch(fetchUsers, saveUser, { concurrency: 8, onPage: ({ next }) => remember(next) }));
 * ```
 */
export function pagedBatch<C, T, X>(
  // A `FetchPage` whose `C` is not narrowed to the type of `next`: a first cursor may be null.
  fetchPage: (
    ...args: Parameters<FetchPage<Cursor<C>, T>>
  ) => ReturnType<FetchPage<Cursor<FromSource<C>>, T>>,
  task: Task<T, X>,
  options?: PagedBatchOptions<Cursor<FromSource<C>>, FromSource<T>, TaskValue<X>>,
): OperatorFunction<C, Settled<TaskValue<X>, FromSource<T>> & { page: number }>;
/** For a cursor whose type is a type parameter. */
export function pagedBatch<C, T, X>(
  fetchPage: (...args: Parameters<FetchPage<C, T>>) => ReturnType<FetchPage<FromSource<C>, T>>,
  task: Task<T, X>,
  options?: PagedBatchOptions<FromSource<C>, FromSource<T>, TaskValue<X>>,
): OperatorFunction<C, Settled<TaskValue<X>, FromSource<T>> & { page: number }>;
export function pagedBatch<C, T>(
  fetchPage: FetchPage<C, T>,
  task: Task<T, unknown>,
  options: PagedBatchOptions<C, T, never> = {},
): OperatorFunction<C, Settled<unknown, T>> {
  aFunction(fetchPage, 'pagedBatch: fetchPage');
  const ownChecks = { concurrency, onPage: aFunction, ...pagingChecks };
  const plan = createPlan('pagedBatch', task, options, ownChecks);
  const { onPage, maxPages, prefetch } = options;
  return operate({
    ...plan,
    createIntake(run) {
      const intake = new PageIntake(run, fetchPage, { onPage, maxPages, prefetch });
      const work$ = intake.firstCursors$.pipe(
        concatMap((cursor) =>
          intake.pagesFrom(cursor).pipe(concatMap((page) => intake.workThrough(page))),
        ),
      );
      run.addTeardown(work$.subscribe());
      return intake;
    },
  });
}
