import { PageError } from '../../outcomes/errors.js';
import type { Settled } from '../../outcomes/settled.js';
import { expectRejection } from '../attempts/call.js';
import type { AttemptRules } from '../attempts/execution.js';
import { SingleExecution } from '../attempts/single-execution.js';
import { isObject, refuse } from '../../checks.js';
import { Fifo } from '../structures/fifo.js';
import type { FetchPage, Page, PagingOptions } from './page.js';

/** A page, with its number and its own cursor. */
export interface FetchedPage<C, T> {
  readonly page: number;
  readonly cursor: C;
  readonly next: Page<C, T>['next'];
  readonly items: readonly T[];
}

/** How to fetch, and whom to wake when there is a result. */
export interface Paging<C, T> extends PagingOptions {
  readonly name: string;
  readonly fetchPage: FetchPage<C, T>;
  readonly priority: number;
  readonly rules: AttemptRules;
  readonly stop: () => void;
  readonly wake: () => void;
}

/** Follows a chain of cursors, one fetch at a time and only as far as it is asked to. */
export class PageReader<C, T> {
  /** Pages that have not been used yet. An error is the last entry. */
  readonly fetched = new Fifo<FetchedPage<C, T> | PageError>();
  readonly #paging: Paging<C, T>;
  #cursor: C;
  #page = 0;
  #hasMore = true;
  #fetch: SingleExecution | undefined;

  constructor(paging: Paging<C, T>, firstCursor: C) {
    this.#paging = paging;
    this.#cursor = firstCursor;
  }

  get isExhausted(): boolean {
    return !this.#hasMore && !this.#fetch && this.fetched.size === 0;
  }

  /** Starts a fetch if fewer than `wanted` pages are at hand. */
  fill(wanted: number, previous?: Settled<unknown, unknown>[]): void {
    if (this.#fetch || !this.#hasMore || this.fetched.size >= wanted) return;
    const { fetchPage, rules, priority, stop, wake } = this.#paging;
    const fetch = new SingleExecution(rules, {
      index: this.#page,
      stop,
      work: (context) => fetchPage(this.#cursor, Object.assign(context, previous && { previous })),
      settled: (ok, result) => {
        this.#fetch = undefined;
        try {
          if (ok) this.#receive(result);
          else this.#fail(result);
        } catch (error) {
          this.#fail(error);
        }
        wake();
      },
    });
    this.#fetch = fetch;
    fetch.priority = priority;
    fetch.enter();
  }

  /** Lets the fetch under way finish, and starts no other. */
  windDown(): void {
    this.#hasMore = false;
    this.#fetch?.windDown();
  }

  cancel(reason?: unknown): void {
    this.#hasMore = false;
    this.#fetch?.cancel(reason);
  }

  #receive(result: unknown): void {
    if (result === undefined) {
      this.#hasMore = false;
      return;
    }
    const { name, maxPages = Infinity } = this.#paging;
    const label = `${name}: the result of fetchPage`;
    if (!isObject(result) || Array.isArray(result)) {
      refuse(result, label, '{ items, next } or undefined');
    }
    if (!Array.isArray(result.items)) refuse(result.items, `${name}: a page's items`, 'an array');

    const { items, next } = result as unknown as Page<C, T>;
    const cursor = this.#cursor;
    items.forEach(expectRejection);
    this.fetched.push({ page: this.#page++, cursor, next, items });
    const isLast = (next ?? '') === '' || (items.length === 0 && next === cursor);
    if (isLast || this.#page >= maxPages) this.#hasMore = false;
    this.#cursor = next as C;
  }

  #fail(cause: unknown): void {
    this.#hasMore = false;
    this.fetched.push(new PageError(cause, this.#page, this.#cursor));
  }
}
