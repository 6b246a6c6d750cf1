import { DecimalPipe } from '@angular/common';
import { Component, computed, DestroyRef, inject, signal } from '@angular/core';
import { takeUntilDestroyed, toSignal } from '@angular/core/rxjs-interop';
import {
  catchError,
  EMPTY,
  exhaustMap,
  finalize,
  interval,
  Subject,
  tap,
  type Observable,
} from 'rxjs';
import { progress, type Progress } from 'rxjs-bulk';
import { API_QUEUE } from '../api-queue';
import { BulkService, type Item, type JobSettings } from './bulk.service';
import { Rows } from './rows';

const OPERATORS = [
  'settleAll',
  'chunkedParallel',
  'sequential',
  'delayedSequence',
  'pagedBatch',
] as const;

const RECORDS = Array.from({ length: 24 }, (_, index) => ({
  id: index + 1,
  name: `record ${index + 1}`,
}));

@Component({ imports: [DecimalPipe], templateUrl: './operators-page.html' })
export class OperatorsPage {
  private readonly service = inject(BulkService);
  private readonly destroyRef = inject(DestroyRef);
  private readonly jobs$ = new Subject<Item[] | undefined>();
  private readonly stop$ = new Subject<void>();

  protected readonly queue = inject(API_QUEUE);
  protected readonly operators = OPERATORS;
  protected readonly operator = signal<(typeof OPERATORS)[number]>('settleAll');
  protected readonly concurrency = signal(8);
  protected readonly isBusy = signal(false);
  protected readonly message = signal('');
  protected readonly rows = new Rows();
  protected readonly nowMs = signal(0);
  protected readonly spanMs = computed(() => Math.max(this.nowMs(), 5000));
  protected readonly unfinished = computed(() =>
    this.rows.all().filter(({ state }) => state === 'failed' || state === 'skipped'),
  );
  protected readonly queueState = toSignal(this.queue.state$, { requireSync: true });
  // toSignal unsubscribes when the page is left, and that cancels the job's requests.
  protected readonly progress = toSignal(this.jobs$.pipe(exhaustMap((items) => this.run(items))));

  constructor() {
    this.rows.reset(RECORDS);
    // After the job has been cancelled, so that none of its waiting requests starts.
    this.destroyRef.onDestroy(() => this.queue.resume());
  }

  protected start(): void {
    // pagedBatch gets its records from the server, page by page.
    this.jobs$.next(this.operator() === 'pagedBatch' ? undefined : RECORDS);
  }

  protected retryFailed(): void {
    this.jobs$.next(this.unfinished().map(({ item }) => item));
  }

  protected stop(): void {
    this.stop$.next();
    // Requests that the job has already handed to the interceptor still have to finish.
    this.queue.resume();
  }

  protected askWhoAmI(): void {
    const askedAt = performance.now();
    this.service
      .whoAmI()
      .pipe(takeUntilDestroyed(this.destroyRef))
      .subscribe(({ name }) =>
        this.message.set(
          `Signed in as ${name}, answered in ${Math.round(performance.now() - askedAt)} ms`,
        ),
      );
  }

  private run(items: Item[] | undefined): Observable<Progress> {
    this.rows.reset(items ?? []);
    this.isBusy.set(true);
    const settings: JobSettings = {
      concurrency: this.concurrency(),
      stopOn: this.stop$,
      onSent: (item) => this.rows.sent(item),
    };
    const operator = this.operator();
    const outcomes$ = items
      ? this.service.loadAll(items, operator === 'pagedBatch' ? 'settleAll' : operator, settings)
      : this.service.loadPages(settings);

    const clock = interval(40).subscribe(() => this.nowMs.set(this.rows.elapsedMs));
    return outcomes$.pipe(
      tap((outcome) => this.rows.settled(outcome)),
      progress({ total: items?.length }),
      catchError((error: unknown) => {
        this.message.set(String(error));
        return EMPTY;
      }),
      finalize(() => {
        clock.unsubscribe();
        this.nowMs.set(this.rows.elapsedMs);
        this.isBusy.set(false);
      }),
    );
  }
}
