import { hookCall, type Call } from '../../engine/attempts/call.js';
import { PageReader, type FetchedPage, type Paging } from '../../engine/pages/page-reader.js';
import type { FetchPage, PagingOptions } from '../../engine/pages/page.js';
import type { Outcome } from '../../engine/run/job.js';
import type { Intake } from '../../engine/run/plan.js';
import type { Run } from '../../engine/run/run.js';
import { Fifo } from '../../engine/structures/fifo.js';
import { HookError, PageError, SkippedError } from '../../outcomes/errors.js';

/** The options of `pagedBatch` that concern pages. */
export interface PageSettings extends PagingOptions {
  readonly onPage?: ((report: never) => unknown) | undefined;
}

/** A page whose items are in the run. */
interface OpenPage<C, T> extends FetchedPage<C, T> {
  readonly firstIndex: number;
  readonly outcomes: Outcome<T>[];
  unsettled: number;
}

function wasSkipped(outcome: Outcome<unknown>): boolean {
  if (outcome.status === 'fulfilled' || outcome.attempts > 0) return false;
  const { reason } = outcome;
  return reason instanceof HookError ? wasSkipped(reason.origin) : reason instanceof SkippedError;
}

/** Takes first cursors from the source, and hands the run one page of items at a time. */
export class PageIntake<C, T> implements Intake<C, T> {
  readonly #run: Run<T>;
  readonly #paging: Paging<C, T>;
  readonly #onPage: PageSettings['onPage'];
  readonly #firstCursors = new Fifo<C>();
  #reader: PageReader<C, T> | undefined;
  #open: OpenPage<C, T> | undefined;
  #hook: Call | undefined;
  #previous: Outcome<T>[] | undefined;
  /** Once an item is skipped, no later checkpoint may pass it. */
  #hasSkipped = false;

  constructor(run: Run<T>, fetchPage: FetchPage<C, T>, { onPage, ...options }: PageSettings) {
    const { rules, stop, advance: wake, plan } = run;
    const priority = typeof plan.priority === 'number' ? plan.priority : 0;
    this.#run = run;
    this.#paging = { ...options, name: plan.name, fetchPage, priority, rules, stop, wake };
    this.#onPage = onPage;
    run.lifetime.add(() => {
      this.#reader?.cancel(run.cancelReason);
      this.#hook?.cancel();
    });
  }

  get isBusy(): boolean {
    return !!this.#open || (!this.#run.isHalted && !this.hasRoom());
  }

  get waiting(): number {
    return this.#firstCursors.size;
  }

  take(cursor: C): void {
    if (this.#reader) this.#firstCursors.push(cursor);
    else this.#begin(cursor);
  }

  hasRoom(): boolean {
    return !this.#reader;
  }

  close(): void {
    if (this.#run.isHalted) this.#reader?.cancel();
  }

  emitted(outcome: Outcome<T>): void {
    const open = this.#open as OpenPage<C, T>;
    open.outcomes[outcome.index - open.firstIndex] = outcome;
    open.unsettled--;
    this.#hasSkipped ||= wasSkipped(outcome);
  }

  advance(): void {
    const open = this.#open;
    const reader = this.#reader;
    if (open) {
      // After an overflow some items never get an outcome, so the idle run ends the page instead.
      const isOver = open.unsettled === 0 || (this.#run.isHalted && !this.#run.hasItems);
      if (isOver && !this.#hook) this.#checkpoint(open);
      if (this.#open) reader?.fill(this.#paging.prefetch ?? 0);
    } else if (reader && !this.#run.isHalted) {
      this.#turnPage(reader);
    }
  }

  #begin(cursor: C): void {
    this.#reader = new PageReader(this.#paging, cursor);
    this.#previous = undefined;
    this.#hasSkipped = false;
  }

  #turnPage(reader: PageReader<C, T>): void {
    const run = this.#run;
    const page = reader.fetched.shift();
    if (page instanceof PageError) {
      run.fail(page);
    } else if (page) {
      const { items } = page;
      const outcomes = new Array<Outcome<T>>(items.length);
      this.#open = { ...page, firstIndex: run.taken, outcomes, unsettled: items.length };
      run.admission.line.page = page.page;
      for (const item of items) run.add(item);
      run.advance();
    } else if (reader.isExhausted) {
      this.#reader = undefined;
      if (this.#firstCursors.size > 0) this.#begin(this.#firstCursors.shift() as C);
      run.advance();
    } else if (run.hasRoom()) {
      reader.fill(1, this.#paging.prefetch ? undefined : this.#previous);
    }
  }

  #checkpoint({ page, cursor, next, outcomes, unsettled }: OpenPage<C, T>): void {
    const onPage = this.#hasSkipped || unsettled > 0 ? undefined : this.#onPage;
    this.#previous = outcomes;
    this.#hook = hookCall(
      () => onPage?.({ page, cursor, next, outcomes } as never),
      (ok, cause) => {
        this.#open = this.#hook = undefined;
        if (!ok) this.#run.fail(new PageError(cause, page, cursor));
        this.#run.advance();
      },
    );
    this.#hook.run();
  }
}
