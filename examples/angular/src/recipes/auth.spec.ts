import { HttpClient, provideHttpClient, withInterceptors } from '@angular/common/http';
import { TestBed } from '@angular/core/testing';
import { lastValueFrom, range } from 'rxjs';
import { settleAll, summarize } from 'rxjs-bulk';
import { queueInterceptor } from '../app/api-queue';
import { provideServer } from '../testing/backend';
import { authInterceptor, httpProviders, Session } from './auth';

describe('200 queued requests, whose token expires after 50', () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  async function play(providers: typeof httpProviders, ...refreshStatuses: number[]) {
    const seen = { served: 0, unauthorized: 0, refreshes: 0 };
    const server = provideServer(({ url, headers }) => {
      if (url === '/api/refresh') {
        return { status: refreshStatuses[seen.refreshes++] ?? 200, body: 'new' };
      }
      const isValid = headers.get('Authorization') === `Bearer ${seen.served < 50 ? 'old' : 'new'}`;
      seen[isValid ? 'served' : 'unauthorized']++;
      return { status: isValid ? 200 : 401 };
    });
    TestBed.configureTestingModule({ providers: [providers, server] });
    TestBed.inject(Session).token = Promise.resolve('old');
    const http = TestBed.inject(HttpClient);
    const summary = lastValueFrom(
      range(200).pipe(
        settleAll((id) => http.get(`/api/users/${id}`), { concurrency: Infinity }),
        summarize(),
      ),
    );
    await vi.runAllTimersAsync();
    return { ...seen, rejected: (await summary).rejected };
  }

  it('meet a 401 only in the four that were under way, and refresh once', async () => {
    const seen = await play(httpProviders);
    expect(seen).toEqual({ served: 200, unauthorized: 4, refreshes: 1, rejected: 0 });
  });

  it('meet 150 with the interceptors the other way round', async () => {
    const seen = await play(
      provideHttpClient(withInterceptors([authInterceptor, queueInterceptor])),
    );
    expect(seen.unauthorized).toBe(150);
  });

  it('are sent no more once the refresh is refused', async () => {
    const seen = await play(httpProviders, 401);
    expect(seen).toEqual({ served: 50, unauthorized: 4, refreshes: 1, rejected: 150 });
  });

  it('refresh again after a refresh that failed for another reason', async () => {
    const seen = await play(httpProviders, 503);
    expect(seen).toMatchObject({ served: 196, refreshes: 2, rejected: 4 });
  });
});
