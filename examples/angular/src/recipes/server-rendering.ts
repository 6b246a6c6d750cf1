import { HttpClient } from '@angular/common/http';
import { Component, inject } from '@angular/core';
import { pendingUntilEvent, toSignal } from '@angular/core/rxjs-interop';
import { of } from 'rxjs';
import { allValues, settleAll } from 'rxjs-bulk';

@Component({ selector: 'app-team', template: `<p>{{ names()?.join(', ') }}</p>` })
export class TeamNames {
  private readonly http = inject(HttpClient);
  protected readonly names = toSignal(
    of(1, 2).pipe(
      settleAll((id) => this.http.get<string>(`/api/names/${id}`), { concurrency: 4, retry: 3 }),
      allValues(),
      pendingUntilEvent(), // last, since it waits only for the first value that reaches it
    ),
  );
}
