import { ScrollingModule } from '@angular/cdk/scrolling';
import { AsyncPipe, PercentPipe } from '@angular/common';
import { HttpClient } from '@angular/common/http';
import { Component, DestroyRef, inject } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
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

  protected readonly queue = new TaskQueue({ concurrency: 3, breaker: { restMs: 3_000 } });
  protected readonly uploads = new TaskList(
    (file: File) =>
      this.http.post('/api/files', file, {
        params: { name: file.name },
        reportUploadProgress: true,
        observe: 'events',
      }),
    { queue: this.queue, retry: 5, size: (file) => file.size },
  );
  protected readonly state = toSignal(this.uploads.state$, { requireSync: true });
  protected readonly queueState = toSignal(this.queue.state$, { requireSync: true });
  protected readonly blocked = toSignal(this.queue.blocked$);
  protected readonly byId = (_: number, row: TaskRow<File>) => row.id;

  constructor() {
    inject(DestroyRef).onDestroy(() => this.uploads.cancelAll());
  }
}
