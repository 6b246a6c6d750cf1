import { Observable, Subject, type Subscriber } from 'rxjs';
import { hookCall, type Call } from '../../engine/attempts/call.js';
import type { PageFetch } from '../../engine/pages/page-fetch.js';
import { PageReader, type Paging } from '../../engine/pages/page-reader.js';
import type { FetchPage, PagingOptions } from '../../engine/pages/page.js';
import type { RunHandle } from '../../engine/run/handle.js';
import type { Job, Outcome } from '../../engine/run/job.js';
import type { Intake } from '../../engine/run/plan.js';
import { Fifo } from '../../engine/structures/fifo.js';
import { HookError, SkippedError } from '../../outcomes/errors.js';
import { PageError } from '../../outcomes/page-error.js';
import { PageJob } from './page-job.js';

function wasSkipped(outcome: Outcome): boolean {
  if (outcome.status === 'fulfilled' || outcome.attempts > 0) return false;
  const { reason } = outcome;
  return reason instanceof HookError ? wasSkipped(reason.origin) : reason instanceof SkippedError;
}

/**
 * The three streams that `pagedBatch` joins with `concatMap`: first cursors, the pages from one of them,
 * and the work on one page. A stream emits only when its last value has been taken up, so that
 * `concatMap` never buffers more than one.
 */
export class PageIntake<C, T> implements Intake<T> {
  readonly firstCursors$ = new Subject<C>();
  readonly #run: RunHandle<T>;
  readonly #paging: Paging<C, T>;
  readonly #onPage: ((report: never) => unknown) | undefined;
  readonly #firstCursors = new Fifo<C>();
  #isCursorOffered = false;
  #isPageOffered = false;
  #reader: PageReader<C, T> | undefined;
  #pages: Subscriber<PageFetch<C, T> | PageError> | undefined;
  /** The page whose items are in the run, and who waits for its end. */
  #open: { page: PageFetch<C, T>; firstIndex: number; subscriber: Subscriber<never> } | undefined;
  /** The outcomes of that page, or else of the one before. */
  #outcomes: Outcome[] | undefined;
  #unsettled = 0;
  #checkpoint: Call | undefined;
  /** Once an item is skipped, no later checkpoint may pass it. */
  #hasSkipped = false;

  constructor(
    run: RunHandle<T>,
    fetchPage: FetchPage<C, T>,
    { onPage, maxPages, prefetch }: PagingOptions & { onPage?: (report: never) => unknown },
  ) {
    const { policy, stop, advance: wake, settings } = run;
    const { name } = settings;
    const priority = typeof settings.priority === 'number' ? settings.priority : 0;
    this.#run = run;
    this.#paging = { name, fetchPage, maxPages, prefetch, priority, policy, stop, wake };
    this.#onPage = onPage;
  }

  get isBusy(): boolean {
    return !!this.#open || (!this.#run.isStopped && !this.hasRoom());
  }

  get waiting(): number {
    return this.#firstCursors.size + Number(this.#isCursorOffered);
  }

  /** Emits the pages from `cursor` on, as they are fetched. */
  pagesFrom(cursor: C): Observable<PageFetch<C, T> | PageError> {
    return new Observable((subscriber) => {
      const reader = (this.#reader = new PageReader(this.#paging, cursor));
      this.#pages = subscriber;
      this.#outcomes = undefined;
      this.#isCursorOffered = this.#hasSkipped = false;
      return () => reader.cancel(this.#run.abortReason);
    });
  }

  /** Hands the run a page's items, and completes when they have settled and `onPage` has run. */
  workThrough(page: PageFetch<C, T> | PageError): Observable<never> {
    return new Observable((subscriber) => {
      const run = this.#run;
      if (run.isStopped) return;
      if (page instanceof PageError) return run.fail(page);
      this.#reader?.fetched.shift();
      this.#isPageOffered = false;
      this.#open = { page, firstIndex: run.nextIndex, subscriber };
      this.#outcomes = new Array<Outcome>((this.#unsettled = page.items.length));
      subscriber.add(() => this.#checkpoint?.cancel());
      for (const item of page.items) run.add(item);
    });
  }

  take(cursor: C): void {
    this.#firstCursors.push(cursor);
    this.#offerCursor();
  }

  hasRoom(): boolean {
    return !this.#reader && !this.#open && this.waiting === 0;
  }

  readonly createJob = (item: T, index: number): Job<T> => {
    const job = new PageJob(item, index);
    job.page = this.#open?.page.page ?? 0;
    return job;
  };

  close(): void {
    if (this.#run.isStopped) this.#reader?.cancel();
  }

  emitted(outcome: Outcome): void {
    (this.#outcomes as Outcome[])[outcome.index - (this.#open?.firstIndex as number)] = outcome;
    this.#unsettled--;
    this.#hasSkipped ||= wasSkipped(outcome);
  }

  advance(): void {
    const run = this.#run;
    // After an overflow some items never get an outcome, so the idle run ends the page instead.
    const isPageOver = this.#unsettled === 0 || (run.isStopped && !run.hasItems);
    if (this.#open && isPageOver && !this.#checkpoint) this.#closePage(this.#open);
    else if (!run.isStopped && (this.#offerCursor() || this.#offerPage())) run.advance();
    else if (this.#open) this.#reader?.prefetch();
    else if (run.hasRoom()) this.#reader?.fetchNext(this.#outcomes);
  }

  #offerCursor(): boolean {
    if (this.#isCursorOffered || this.#firstCursors.size === 0) return false;
    this.#isCursorOffered = true;
    this.firstCursors$.next(this.#firstCursors.shift() as C);
    return true;
  }

  /** A page stays with its reader until it is taken up, so that it counts for `prefetch`. */
  #offerPage(): boolean {
    const page = this.#isPageOffered ? undefined : this.#reader?.fetched.peek();
    if (page) {
      this.#isPageOffered = true;
      this.#pages?.next(page);
    } else if (this.#reader?.isExhausted) {
      this.#reader = undefined;
      this.#pages?.complete();
    } else {
      return false;
    }
    return true;
  }

  #closePage(open: { page: PageFetch<C, T>; subscriber: Subscriber<never> }): void {
    const { page, cursor, next } = open.page;
    const onPage = this.#hasSkipped || this.#unsettled > 0 ? undefined : this.#onPage;
    this.#checkpoint = hookCall(
      () => onPage?.({ page, cursor, next, outcomes: this.#outcomes } as never),
      (ok, cause) => {
        this.#open = this.#checkpoint = undefined;
        if (!ok) this.#run.fail(new PageError(cause, page, cursor));
        open.subscriber.complete();
        this.#run.advance();
      },
    );
    this.#checkpoint.run();
    // Pages are fetched ahead while `onPage` runs, too.
    this.#run.advance();
  }
}
