import { HttpClient } from '@angular/common/http';
import { inject } from '@angular/core';
import { from } from 'rxjs';
import { settleAll } from 'rxjs-bulk';

// Wrong: a task that waited for its turn runs outside the injection context, and fails with NG0203.
export function loadUsersWrong(ids: number[]) {
  const getUser = (id: number) => inject(HttpClient).get(`/api/users/${id}`);
  return from(ids).pipe(settleAll(getUser, { concurrency: 2 }));
}

// Right: inject first, and let the task use the result.
export function loadUsers(ids: number[]) {
  const http = inject(HttpClient);
  const getUser = (id: number) => http.get(`/api/users/${id}`);
  return from(ids).pipe(settleAll(getUser, { concurrency: 2 }));
}
