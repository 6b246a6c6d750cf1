import { provideHttpClient } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { loadUsers, loadUsersWrong } from './inject-in-task';

describe('inject() and a task', () => {
  function resultsOf(load: typeof loadUsers) {
    TestBed.configureTestingModule({
      providers: [provideHttpClient(), provideHttpClientTesting()],
    });
    const results: string[] = [];
    TestBed.runInInjectionContext(() =>
      load([1, 2, 3]).subscribe((outcome) =>
        results.push(outcome.status === 'rejected' ? String(outcome.reason) : 'loaded'),
      ),
    );
    const server = TestBed.inject(HttpTestingController);
    for (const id of [1, 2, 3]) server.match(`/api/users/${id}`)[0]?.flush({});
    return results;
  }

  it('fails for the items beyond the concurrency, when the task calls it', () => {
    expect(resultsOf(loadUsersWrong)).toEqual([
      'loaded',
      'loaded',
      expect.stringContaining('NG0203'),
    ]);
  });

  it('works for every item, when it is called first', () => {
    expect(resultsOf(loadUsers)).toEqual(['loaded', 'loaded', 'loaded']);
  });
});
