import { HttpErrorResponse } from '@angular/common/http';
import { signal } from '@angular/core';
import { SkippedError } from 'rxjs-bulk';
import type { Item, Outcome } from './bulk.service';

export interface Row {
  item: Item;
  state: 'waiting' | 'running' | 'done' | 'failed' | 'skipped';
  note?: string;
  /** Milliseconds since the job began. */
  startedAt?: number;
  endedAt?: number;
}

/** What has become of each item of the current job. */
export class Rows {
  readonly all = signal<Row[]>([]);
  private beganAt = 0;

  get elapsedMs(): number {
    return performance.now() - this.beganAt;
  }

  reset(items: readonly Item[]): void {
    this.beganAt = performance.now();
    this.all.set(items.map((item) => ({ item, state: 'waiting' })));
  }

  sent(item: Item): void {
    this.update(item, ({ startedAt }) => ({
      state: 'running',
      startedAt: startedAt ?? this.elapsedMs,
      note: startedAt === undefined ? undefined : 'retried after 429',
    }));
  }

  settled(outcome: Outcome): void {
    const endedAt = this.elapsedMs;
    this.update(outcome.item, () => {
      if (outcome.status === 'fulfilled') return { state: 'done', endedAt };
      const { reason } = outcome;
      if (reason instanceof SkippedError) return { state: 'skipped' };
      const note = reason instanceof HttpErrorResponse ? `HTTP ${reason.status}` : String(reason);
      return { state: 'failed', endedAt, note };
    });
  }

  /** pagedBatch learns of its items as it goes, so an unknown one gets a new row. */
  private update(item: Item, change: (row: Row) => Partial<Row>): void {
    this.all.update((rows) => {
      const isKnown = rows.some((row) => row.item.id === item.id);
      const known: Row[] = isKnown ? rows : [...rows, { item, state: 'waiting' }];
      return known.map((row) => (row.item.id === item.id ? { ...row, ...change(row) } : row));
    });
  }
}
