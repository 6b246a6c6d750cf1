import { HttpClient, HttpContext, HttpEventType } from '@angular/common/http';
import { inject, Injectable } from '@angular/core';
import { from, of, tap, type Observable } from 'rxjs';
import {
  chunkedParallel,
  delayedSequence,
  pagedBatch,
  sequential,
  settleAll,
  type Page,
  type Settled,
} from 'rxjs-bulk';
import { PRIORITY } from '../api-queue';

export type ListOperator = 'settleAll' | 'chunkedParallel' | 'sequential' | 'delayedSequence';

export interface Item {
  id: number;
  name: string;
}

export interface JobSettings {
  concurrency: number;
  stopOn?: Observable<unknown>;
  /** Hears when an item's request leaves the queue. */
  onSent?: (item: Item) => void;
}

export type Outcome = Settled<unknown, Item>;

@Injectable()
export class BulkService {
  private readonly http = inject(HttpClient);

  loadAll(
    records: readonly Item[],
    operator: ListOperator,
    settings: JobSettings,
  ): Observable<Outcome> {
    const { concurrency, stopOn } = settings;
    const task = (record: Item) => this.load(record, settings);
    const options = { stopOn, ordered: false };
    const work = {
      settleAll: settleAll(task, { ...options, concurrency }),
      chunkedParallel: chunkedParallel(task, concurrency, options),
      sequential: sequential(task, options),
      delayedSequence: delayedSequence(task, 300, options),
    };
    return from(records).pipe(work[operator]);
  }

  /** Loads every record of the server's paged list. */
  loadPages(settings: JobSettings): Observable<Outcome> {
    const { concurrency, stopOn } = settings;
    const fetchPage = (offset: number) =>
      this.http.get<Page<number, Item>>('/api/records', { params: { offset } });
    const task = (record: Item) => this.load(record, settings);
    return of(0).pipe(pagedBatch(fetchPage, task, { concurrency, stopOn, ordered: false }));
  }

  /** A person is waiting for this one, so it overtakes any bulk job. */
  whoAmI(): Observable<{ name: string }> {
    return this.http.get<{ name: string }>('/api/me', {
      context: new HttpContext().set(PRIORITY, 1),
    });
  }

  private load(record: Item, { onSent }: JobSettings): Observable<unknown> {
    return this.http
      .get(`/api/records/${record.id}`, { observe: 'events' })
      .pipe(tap(({ type }) => type === HttpEventType.Sent && onSent?.(record)));
  }
}
