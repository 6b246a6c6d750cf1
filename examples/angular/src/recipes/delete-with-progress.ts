import { HttpClient } from '@angular/common/http';
import { inject, Injectable } from '@angular/core';
import { from } from 'rxjs';
import { progress, settleAll } from 'rxjs-bulk';

@Injectable({ providedIn: 'root' })
export class Users {
  private readonly http = inject(HttpClient);

  deleteAll(ids: number[]) {
    return from(ids).pipe(
      settleAll((id) => this.http.delete(`/api/users/${id}`), { concurrency: 4, ordered: false }),
      progress({ total: ids.length }),
    );
  }
}
