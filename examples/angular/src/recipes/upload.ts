import { HttpClient } from '@angular/common/http';
import { Component, DestroyRef, inject } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { TaskList } from 'rxjs-bulk';

@Component({
  selector: 'app-upload',
  template: `
    <input #picker type="file" multiple (change)="uploads.add(picker.files ?? [])" />
    @for (row of state().rows; track row.id) {
      <p>
        {{ row.item.name }}: {{ row.status }}
        <progress [value]="row.fraction"></progress>
        <button (click)="uploads.cancel(row.id)">Cancel</button>
      </p>
    }
  `,
})
export class Upload {
  private readonly http = inject(HttpClient);
  readonly uploads = new TaskList(
    (file: File) =>
      this.http.post('/api/files', file, { reportUploadProgress: true, observe: 'events' }),
    { concurrency: 3, retry: 3, size: (file) => file.size },
  );
  readonly state = toSignal(this.uploads.state$, { requireSync: true });

  constructor() {
    inject(DestroyRef).onDestroy(() => this.uploads.cancelAll());
  }
}
