import { HttpClient } from '@angular/common/http';
import { inject, Injectable, signal } from '@angular/core';
import { rxResource } from '@angular/core/rxjs-interop';
import { from } from 'rxjs';
import { allValues, settleAll } from 'rxjs-bulk';

@Injectable({ providedIn: 'root' })
export class Team {
  private readonly http = inject(HttpClient);
  readonly ids = signal<number[]>([]);

  // New ids cancel the run for the old ones. If a request fails, members.error() is a BatchError.
  readonly members = rxResource({
    params: () => this.ids(),
    stream: ({ params: ids }) =>
      from(ids).pipe(
        settleAll((id) => this.http.get<{ name: string }>(`/api/users/${id}`), { concurrency: 2 }),
        allValues(),
      ),
  });
}
