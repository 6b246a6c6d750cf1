import { expectRejection, hasMethod, isObject, refuse } from '../../checks.js';
import { PageError } from '../../outcomes/page-error.js';
import type { Settled } from '../../outcomes/settled.js';
import type { LazySignal } from '../attempts/lazy-signal.js';
import type { Policy } from '../attempts/policy.js';
import { Fifo } from '../structures/fifo.js';
import { cancelTogether, dispose } from '../teardown.js';
import { createFingerprinter } from './fingerprint.js';
import { createLoopDetector } from './loop-detector.js';
import { PageFetch } from './page-fetch.js';
import type { FetchPage, Page, PagingOptions } from './page.js';

/** How to fetch, and whom to wake when there is a result. */
export interface Paging<C, T> extends PagingOptions {
  readonly name: string;
  readonly fetchPage: FetchPage<C, T>;
  readonly priority: number;
  readonly policy: Policy;
  /** What `context.stop()` does in the fetch of a page. */
  readonly stop: (page: number) => void;
  readonly wake: () => void;
}

/** Follows a chain of cursors, only as far as it is asked to, and gives the pages in order. */
export class PageReader<C, T> {
  /** Pages that have not been used yet. An error is the last entry. */
  readonly fetched = new Fifo<PageFetch<C, T> | PageError>();
  readonly #paging: Paging<C, T>;
  readonly #print = createFingerprinter();
  readonly #hasLooped = createLoopDetector();
  /** The fetches whose results have not been read, in order. Only `upcoming` makes them several. */
  readonly #fetches: PageFetch<C, T>[] = [];
  /** The cursor to fetch next, while one is known. */
  #toFetch: PageFetch<C, T>['follower'];
  #upcoming: Iterator<C> | undefined;
  #mayBeEndless = false;
  #page = 0;
  #maxPages: number;

  constructor(paging: Paging<C, T>, firstCursor: C) {
    this.#paging = paging;
    this.#maxPages = paging.maxPages ?? Infinity;
    this.#toFetch = { cursor: firstCursor };
  }

  get isExhausted(): boolean {
    return !this.#mayFetch && this.#fetches.length + this.fetched.size === 0;
  }

  /** Fetches the page that is needed now, along with those that can be fetched at the same time. */
  fetchNext(previous?: Settled<unknown, unknown>[]): void {
    const { prefetch } = this.#paging;
    this.#fill((this.#upcoming && prefetch) || 1, prefetch ? undefined : previous);
  }

  /** Fetches ahead of a page that is in use. */
  prefetch(): void {
    this.#fill(this.#paging.prefetch ?? 0);
  }

  /** Makes `page` the last, or the one under way if that page is past. It is not retried. */
  windDown(page: number): void {
    this.#endAfter(Math.max(page, this.#fetches[0]?.page ?? this.#page - 1));
    for (const fetch of [...this.#fetches]) fetch.windDown();
  }

  cancel(reason?: unknown): void {
    this.#endAfter(-1, reason);
  }

  get #mayFetch(): boolean {
    return !!this.#toFetch && this.#page < this.#maxPages;
  }

  #fill(wanted: number, previous?: Settled<unknown, unknown>[]): void {
    while (this.#mayFetch && this.#fetches.length + this.fetched.size < wanted) {
      this.#fetch(previous);
    }
  }

  #fetch(previous: Settled<unknown, unknown>[] | undefined): void {
    const { fetchPage, policy, priority, stop, wake } = this.#paging;
    const { cursor, failure } = this.#toFetch as { cursor: C; failure?: { cause: unknown } };
    const index = this.#page++;
    const work = (signal: LazySignal): unknown => {
      const context = { index, attempt: fetch.attempts, signal, stop: () => stop(index) };
      return fetchPage(cursor, signal.reveal(previous ? { ...context, previous } : context));
    };
    const fetch = new PageFetch<C, T>(policy, index, cursor, this.#print(cursor), work, () => {
      this.#readResults();
      wake();
    });
    fetch.priority = priority;
    this.#fetches.push(fetch);
    this.#toFetch = failure ? undefined : this.#follow(fetch);
    if (failure) fetch.reject(failure.cause);
    else fetch.enter();
  }

  /** Reads from `upcoming` the cursor that follows a page. */
  #follow(fetch: PageFetch<C, T>): PageFetch<C, T>['follower'] {
    try {
      const step = this.#upcoming?.next();
      if (step && !step.done) return (fetch.follower = { cursor: this.#check(step.value) });
      this.#upcoming = undefined;
      return undefined;
    } catch (cause) {
      // What follows is not known, so the last safe place to resume from is this page.
      return (fetch.follower = { cursor: fetch.cursor, failure: { cause } });
    }
  }

  #readResults(): void {
    for (let fetch; (fetch = this.#fetches[0])?.result;) {
      const { ok, value } = fetch.result;
      this.#fetches.shift();
      try {
        if (!ok) throw value;
        if (value === undefined || !this.#receive(fetch, value)) this.cancel();
      } catch (cause) {
        this.fetched.push(new PageError(cause, fetch.page, fetch.cursor));
        this.cancel();
      }
    }
  }

  /** Takes in a page, and returns whether another follows. */
  #receive(fetch: PageFetch<C, T>, result: unknown): boolean {
    const { name } = this.#paging;
    const { items, next, upcoming } = checkPage<C, T>(name, result);
    if (fetch.page === 0 && upcoming) {
      this.#upcoming = upcoming[Symbol.iterator]();
      this.#mayBeEndless = !Array.isArray(upcoming);
      this.#toFetch = this.#follow(fetch);
    }
    const { follower, cursor, print } = fetch;
    const nextPrint = this.#print(follower ? next : this.#check(next));
    const isEmpty = items.length === 0;
    const hasNoNext = (next ?? '') === '';
    const isLast =
      next === false ||
      (isEmpty && (next === cursor || nextPrint === print) && !hasNoNext) ||
      // Among upcoming pages `next` is usually left out, but an endless list needs a way to end.
      (follower ? isEmpty && next === null && this.#mayBeEndless : hasNoNext);
    if (!(isLast && isEmpty) && this.#hasLooped(print, nextPrint, () => this.#print(items))) {
      throw new Error(
        `${name}: the paging is in a loop: an earlier page had this cursor and these items. A poll or a purge that means to repeat should count in its cursor`,
      );
    }
    items.forEach(expectRejection);
    fetch.items = [...items];
    fetch.next = follower && !isLast ? follower.cursor : next === false ? undefined : next;
    this.fetched.push(fetch);
    if (!follower) this.#toFetch = { cursor: next as C };
    return !isLast;
  }

  #check<Cursor>(cursor: Cursor): Cursor {
    if (Number.isNaN(cursor)) refuse(cursor, `${this.#paging.name}: the next cursor`, 'a value');
    return cursor;
  }

  /** Fetches nothing past `page`, and cancels what is under way there. */
  #endAfter(page: number, reason?: unknown): void {
    const upcoming = this.#upcoming;
    const kept = this.#fetches.filter((fetch) => fetch.page <= page).length;
    this.#maxPages = Math.min(this.#maxPages, page + 1);
    this.#upcoming = undefined;
    cancelTogether(() => {
      for (const fetch of this.#fetches.splice(kept)) fetch.cancel(reason);
      dispose({ unsubscribe: () => upcoming?.return?.() });
    });
  }
}

function checkPage<C, T>(name: string, result: unknown): Page<C, T> {
  if (!isObject(result) || Array.isArray(result)) {
    refuse(result, `${name}: the result of fetchPage`, '{ items, next } or undefined');
  }
  const { items } = result;
  const upcoming = result.upcoming ?? [];
  if (!Array.isArray(items)) refuse(items, `${name}: a page's items`, 'an array');
  if (!(isObject(upcoming) && hasMethod(upcoming, Symbol.iterator))) {
    refuse(upcoming, `${name}: a page's upcoming`, 'an iterable of cursors');
  }
  return result as unknown as Page<C, T>;
}
