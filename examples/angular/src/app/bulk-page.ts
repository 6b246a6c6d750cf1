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
import { API_QUEUE } from './api-queue';
import { BulkService, OPERATORS, type Item, type JobSettings } from './bulk.service';
import { Rows } from './rows';

interface Job {
  kind: 'upload' | 'export';
  /** Left out for a whole export, whose items come from the server. */
  items?: Item[];
}

const FILES = Array.from({ length: 24 }, (_, index) => ({
  id: index + 1,
  name: `photo-${index + 1}.jpg`,
}));

@Component({ imports: [DecimalPipe], templateUrl: './bulk-page.html' })
export class BulkPage {
  private readonly service = inject(BulkService);
  private readonly destroyRef = inject(DestroyRef);
  private readonly jobs$ = new Subject<Job>();
  private readonly stop$ = new Subject<void>();
  private lastKind: Job['kind'] = 'upload';

  protected readonly queue = inject(API_QUEUE);
  protected readonly operators = OPERATORS;
  protected readonly operator = signal<JobSettings['operator']>('settleAll');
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
  protected readonly progress = toSignal(this.jobs$.pipe(exhaustMap((job) => this.run(job))));

  constructor() {
    this.rows.reset(FILES);
    // After the job has been cancelled, so that none of its waiting requests starts.
    this.destroyRef.onDestroy(() => this.queue.resume());
  }

  protected upload(): void {
    this.jobs$.next({ kind: 'upload', items: FILES });
  }

  protected export(): void {
    this.jobs$.next({ kind: 'export' });
  }

  protected retryFailed(): void {
    this.jobs$.next({ kind: this.lastKind, items: this.unfinished().map(({ item }) => item) });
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

  private run({ kind, items }: Job): Observable<Progress> {
    this.lastKind = kind;
    this.rows.reset(items ?? []);
    this.isBusy.set(true);
    const settings: JobSettings = {
      operator: this.operator(),
      concurrency: this.concurrency(),
      stopOn: this.stop$,
      onSent: (item) => this.rows.sent(item),
    };
    const outcomes$ = !items
      ? this.service.exportAll(settings)
      : kind === 'upload'
        ? this.service.uploadAll(items, settings)
        : this.service.exportSome(items, settings);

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
