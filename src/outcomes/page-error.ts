import { detail, recognizeAcrossCopies } from './error-parts.js';

/**
 * Paging failed at one page: its fetch failed, the result was malformed, it repeated an earlier page,
 * or `onPage` failed. `cause` says which.
 *
 * @example
 * ```ts
 * outcomes$.subscribe({
 *   error: (error: unknown) => error instanceof PageError && console.log('resume at', error.cursor),
 * });
 * ```
 */
export class PageError extends Error {
  static {
    recognizeAcrossCopies(this, 'PageError');
  }

  override readonly name = 'PageError';

  constructor(
    cause: unknown,
    /** The page's number, from 0. */
    readonly page: number,
    /** The page's own cursor, to resume from. */
    readonly cursor: unknown,
  ) {
    super(`Page ${page} failed${detail(cause)}`, { cause });
  }
}
