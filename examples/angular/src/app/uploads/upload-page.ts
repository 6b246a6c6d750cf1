import { ScrollingModule } from '@angular/cdk/scrolling';
import { AsyncPipe, PercentPipe } from '@angular/common';
import { HttpClient } from '@angular/common/http';
import { Component, DestroyRef, inject, signal } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { filter, map, Subject, type Observable } from 'rxjs';
import { TaskList, TaskQueue, type TaskRow } from 'rxjs-bulk';
import { DemoControls } from './demo-controls';
import { FilePicker } from './file-picker';
import { BytesPipe, CountdownPipe, DurationPipe, FailurePipe } from './pipes';

@Component({
  imports: [
    AsyncPipe,
    BytesPipe,
    CountdownPipe,
    DemoControls,
    DurationPipe,
    FailurePipe,
    FilePicker,
    PercentPipe,
    ScrollingModule,
  ],
  templateUrl: './upload-page.html',
})
export class UploadPage {
  private readonly http = inject(HttpClient);
  private topPriority = 0;

  protected readonly movedUp$ = new Subject<File>();
  protected readonly selectedIds = signal<number[]>([]);
  protected readonly queue = new TaskQueue({ concurrency: 3, breaker: { restMs: 3_000 } });
  protected readonly uploads = new TaskList(
    (file: File) =>
      this.http.post('/api/files', file, {
        params: { name: file.name },
        reportUploadProgress: true,
        observe: 'events',
      }),
    {
      queue: this.queue,
      retry: 5,
      size: (file) => file.size,
      priority: (file) => this.priorityOf(file),
    },
  );
  protected readonly state = toSignal(this.uploads.state$, { requireSync: true });
  protected readonly queueState = toSignal(this.queue.state$, { requireSync: true });
  protected readonly blocked = toSignal(this.queue.blocked$);
  protected readonly byId = (_: number, row: TaskRow<File>) => row.id;

  constructor() {
    inject(DestroyRef).onDestroy(() => this.uploads.cancelAll());
  }

  protected select(id: number, isSelected: boolean): void {
    this.selectedIds.update((ids) =>
      isSelected ? [...ids, id] : ids.filter((other) => other !== id),
    );
  }

  protected cancelSelected(): void {
    // In one call. In a loop, each slot that came free would start the next selected row.
    this.uploads.cancel(this.selectedIds());
    this.selectedIds.set([]);
  }

  protected clearUploaded(): void {
    const uploaded = this.state().rows.filter(({ status }) => status === 'fulfilled');
    this.uploads.remove(uploaded.map(({ id }) => id));
  }

  /** The file that was moved up last goes first. */
  private priorityOf(file: File): Observable<number> {
    return this.movedUp$.pipe(
      filter((moved) => moved === file),
      map(() => ++this.topPriority),
    );
  }
}
