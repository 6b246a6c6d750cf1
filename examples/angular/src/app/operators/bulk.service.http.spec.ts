import { provideHttpClient, withInterceptors } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { queueInterceptor } from '../api-queue';
import { BulkService, type Outcome } from './bulk.service';

describe('BulkService, through the interceptor', () => {
  const records = [1, 2, 3, 4, 5, 6].map((id) => ({ id, name: `record ${id}` }));
  const settings = { concurrency: 6 };
  let service: BulkService;
  let server: HttpTestingController;

  beforeEach(() => {
    TestBed.configureTestingModule({
      providers: [
        provideHttpClient(withInterceptors([queueInterceptor])),
        provideHttpClientTesting(),
        BulkService,
      ],
    });
    service = TestBed.inject(BulkService);
    server = TestBed.inject(HttpTestingController);
  });

  afterEach(() => server.verify());

  it('sends four requests at a time, lets a click overtake, and cancels the rest', () => {
    const job = service.loadAll(records, 'settleAll', settings).subscribe();
    const running = server.match({ method: 'GET' });
    expect(running.length).toBe(4);

    service.whoAmI().subscribe();
    running[0].flush({});
    const click = server.expectOne('/api/me');

    job.unsubscribe();
    expect(running.slice(1).map(({ cancelled }) => cancelled)).toEqual([true, true, true]);
    click.flush({});
  });

  it('loads page by page, with one outcome per record', () => {
    const outcomes: Outcome[] = [];
    service.loadPages(settings).subscribe((outcome) => outcomes.push(outcome));

    server.expectOne('/api/records?offset=0').flush({ items: [records[0]], next: 1 });
    server.expectOne('/api/records/1').flush('', { status: 500, statusText: 'Server Error' });
    server.expectOne('/api/records?offset=1').flush({ items: [records[1]], next: null });
    server.expectOne('/api/records/2').flush({});

    expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
  });
});
