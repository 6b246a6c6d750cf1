import { Component, inject, NgZone, signal } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { map, of, timer, type Observable } from 'rxjs';
import { allValues, settleAll, TaskQueue, values } from 'rxjs-bulk';
import { inCallersZone } from './api-queue';

/** Shows `settleAll(fetch)` in a browser, and how a shared queue behaves under zone.js. */
@Component({
  template: `
    <section>
      <h2>settleAll(fetch)</h2>
      <output id="fetched">{{ fetched() }}</output>
    </section>
    <section>
      <h2>A task queued inside the Angular zone, and started by one outside it</h2>
      <p>
        <button (click)="setField()">Set a field</button> <output id="field">{{ field }}</output>
      </p>
      <p>
        <button (click)="setFieldInZone()">Set it in the caller's zone</button>
        <output id="zoned">{{ zoned }}</output>
      </p>
      <p>
        <button (click)="setSignal()">Set a signal</button>
        <output id="signal">{{ signalled() }}</output>
      </p>
    </section>
  `,
})
export class ChecksPage {
  private readonly zone = inject(NgZone);
  private readonly queue = new TaskQueue({ concurrency: 1 });

  protected field = 'stale';
  protected zoned = 'stale';
  protected readonly signalled = signal('stale');
  protected readonly fetched = toSignal(
    of('/api/records/1', '/api/records/2').pipe(
      settleAll(fetch),
      values(),
      settleAll((response) => response.text()),
      allValues(),
      map((bodies) => bodies.join(' ')),
    ),
  );

  protected setField(): void {
    this.runBehindOutsider(timer(10)).subscribe(() => (this.field = 'updated'));
  }

  protected setFieldInZone(): void {
    this.runBehindOutsider(inCallersZone(this.zone, () => timer(10))).subscribe(
      () => (this.zoned = 'updated'),
    );
  }

  protected setSignal(): void {
    this.runBehindOutsider(timer(10)).subscribe(() => this.signalled.set('updated'));
  }

  private runBehindOutsider(work$: Observable<unknown>): Observable<unknown> {
    this.zone.runOutsideAngular(() => this.queue.run(() => timer(100)).subscribe());
    return this.queue.run(() => work$);
  }
}
