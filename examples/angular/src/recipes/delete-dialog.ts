import { HttpClient } from '@angular/common/http';
import { Component, computed, DestroyRef, inject } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { catchError, of, throwError } from 'rxjs';
import { TaskList } from 'rxjs-bulk';

@Component({
  selector: 'app-delete-dialog',
  host: { '(window:offline)': 'list.queue.pause()', '(window:online)': 'list.queue.resume()' },
  template: `
    <p>{{ state().counts.fulfilled }} of {{ state().rows.length }} deleted</p>
    @for (row of failures(); track row.id) {
      <p>Could not delete message {{ row.item }}</p>
    }
    <button (click)="list.stop()">Stop</button>
    <button (click)="list.retryAll()">Retry failed</button>
  `,
})
export class DeleteDialog {
  private readonly http = inject(HttpClient);
  private readonly deleteOne = (id: number) =>
    this.http
      .delete(`/api/messages/${id}`)
      .pipe(catchError((error) => (error.status === 404 ? of(null) : throwError(() => error))));

  readonly list = new TaskList(this.deleteOne, { concurrency: 6, retry: 3 });
  readonly state = toSignal(this.list.state$, { requireSync: true });
  readonly failures = computed(() => this.state().rows.filter((row) => row.status === 'rejected'));

  constructor() {
    if (!navigator.onLine) this.list.queue.pause();
    inject(DestroyRef).onDestroy(() => this.list.stop());
  }
}
