import { HttpClient } from '@angular/common/http';
import { Component, inject, Injectable, input } from '@angular/core';
import { rxResource } from '@angular/core/rxjs-interop';
import { batchLoader } from 'rxjs-bulk';

type User = { id: number; name: string };

@Injectable({ providedIn: 'root' })
export class UserLookup {
  private readonly http = inject(HttpClient);
  readonly load = batchLoader(
    (ids: number[]) => this.http.get<User[]>('/api/users', { params: { ids } }),
    50,
    { itemOf: (user) => user.id },
  );
}

@Component({
  selector: 'app-user-name',
  template: `{{ user.error() ? 'Not available' : user.value()?.name }}`,
})
export class UserName {
  private readonly users = inject(UserLookup);
  readonly userId = input.required<number>();
  protected readonly user = rxResource({
    params: this.userId,
    stream: ({ params: id }) => this.users.load(id),
  });
}
