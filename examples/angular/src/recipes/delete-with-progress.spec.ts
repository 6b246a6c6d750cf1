import { provideHttpClient, withInterceptors } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { queueInterceptor } from '../app/api-queue';
import { Users } from './delete-with-progress';

describe('a run with progress, behind the interceptor', () => {
  let server: HttpTestingController;

  beforeEach(() => {
    TestBed.configureTestingModule({
      providers: [
        provideHttpClient(withInterceptors([queueInterceptor])),
        provideHttpClientTesting(),
      ],
    });
    server = TestBed.inject(HttpTestingController);
    vi.useFakeTimers();
  });

  afterEach(() => vi.useRealTimers());

  function fractionsOfDeleting(...ids: number[]) {
    const fractions: unknown[] = [];
    TestBed.inject(Users)
      .deleteAll(ids)
      .subscribe(({ fraction }) => fractions.push(fraction));
    return fractions;
  }

  it('moves while the first request is slow', () => {
    const fractions = fractionsOfDeleting(1, 2);
    server.expectOne('/api/users/2').flush({});
    expect(fractions).toEqual([0, 0.5]);
  });

  it('sends four requests for an item that is always refused', () => {
    const fractions = fractionsOfDeleting(1);
    for (let attempt = 1; attempt <= 4; attempt++) {
      server.expectOne('/api/users/1').flush('', { status: 429, statusText: 'Too Many Requests' });
      vi.advanceTimersByTime(60_000);
    }
    server.verify();
    expect(fractions).toEqual([0, 1]);
  });
});
