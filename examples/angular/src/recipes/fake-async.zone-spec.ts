import { HttpClient, provideHttpClient } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { fakeAsync, TestBed, tick } from '@angular/core/testing';
import { of } from 'rxjs';
import { settleAll } from 'rxjs-bulk';

it('retries after a second, under fakeAsync', fakeAsync(() => {
  TestBed.configureTestingModule({ providers: [provideHttpClient(), provideHttpClientTesting()] });
  const http = TestBed.inject(HttpClient);
  const server = TestBed.inject(HttpTestingController);
  const statuses: string[] = [];

  // With jitter, which is the default, each wait would be a random part of delayMs.
  const retry = { retries: 1, delayMs: 1_000, jitter: false };
  of('/api/users/1')
    .pipe(settleAll((url) => http.get(url), { retry }))
    .subscribe(({ status }) => statuses.push(status));

  server.expectOne('/api/users/1').flush('', { status: 500, statusText: 'Server Error' });
  tick(999);
  server.expectNone('/api/users/1');
  tick(1);
  server.expectOne('/api/users/1').flush({});
  expect(statuses).toEqual(['fulfilled']);
}));
