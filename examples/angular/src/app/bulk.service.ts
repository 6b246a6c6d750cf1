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
import { PRIORITY } from './api-queue';

export const OPERATORS = ['settleAll', 'chunkedParallel', 'sequential', 'delayedSequence'] as const;

export interface Item {
  id: number;
  name: string;
}

export interface JobSettings {
  operator: (typeof OPERATORS)[number];
  concurrency: number;
  stopOn?: Observable<unknown>;
  /** Hears when an item's request leaves the queue. */
  onSent?: (item: Item) => void;
}

export type Outcome = Settled<unknown, Item>;

@Injectable({ providedIn: 'root' })
export class BulkService {
  private readonly http = inject(HttpClient);

  uploadAll(files: readonly Item[], settings: JobSettings): Observable<Outcome> {
    return this.sendAll(files, 'PUT', '/api/files', settings);
  }

  /** Downloads every record of the paged list. */
  exportAll(settings: JobSettings): Observable<Outcome> {
    const { concurrency, stopOn } = settings;
    const fetchPage = (offset: number) =>
      this.http.get<Page<number, Item>>('/api/records', { params: { offset } });
    const download = (record: Item) => this.send(record, 'GET', '/api/records', settings);
    return of(0).pipe(pagedBatch(fetchPage, download, { concurrency, stopOn, ordered: false }));
  }

  exportSome(records: readonly Item[], settings: JobSettings): Observable<Outcome> {
    return this.sendAll(records, 'GET', '/api/records', settings);
  }

  /** A person is waiting for this one, so it overtakes any bulk job. */
  whoAmI(): Observable<{ name: string }> {
    return this.http.get<{ name: string }>('/api/me', {
      context: new HttpContext().set(PRIORITY, 1),
    });
  }

  private sendAll(
    items: readonly Item[],
    method: string,
    path: string,
    settings: JobSettings,
  ): Observable<Outcome> {
    const { operator, concurrency, stopOn } = settings;
    const task = (item: Item) => this.send(item, method, path, settings);
    const options = { stopOn, ordered: false };
    const work = {
      settleAll: settleAll(task, { ...options, concurrency }),
      chunkedParallel: chunkedParallel(task, concurrency, options),
      sequential: sequential(task, options),
      delayedSequence: delayedSequence(task, 300, options),
    };
    return from(items).pipe(work[operator]);
  }

  private send(
    item: Item,
    method: string,
    path: string,
    { onSent }: JobSettings,
  ): Observable<unknown> {
    const body = method === 'PUT' ? item : undefined;
    return this.http
      .request(method, `${path}/${item.id}`, { body, observe: 'events' })
      .pipe(tap(({ type }) => type === HttpEventType.Sent && onSent?.(item)));
  }
}
