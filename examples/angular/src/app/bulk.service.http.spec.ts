import { provideHttpClient, withInterceptors } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { queueInterceptor } from './api-queue';
import { BulkService, type Outcome } from './bulk.service';

describe('BulkService, through the interceptor', () => {
  const files = [1, 2, 3, 4, 5, 6].map((id) => ({ id, name: `${id}.png` }));
  const settings = { operator: 'settleAll', concurrency: 6 } as const;
  let service: BulkService;
  let server: HttpTestingController;

  beforeEach(() => {
    TestBed.configureTestingModule({
      providers: [
        provideHttpClient(withInterceptors([queueInterceptor])),
        provideHttpClientTesting(),
      ],
    });
    service = TestBed.inject(BulkService);
    server = TestBed.inject(HttpTestingController);
  });

  afterEach(() => server.verify());

  it('sends four requests at a time, lets a click overtake, and cancels the rest', () => {
    const upload = service.uploadAll(files, settings).subscribe();
    const running = server.match({ method: 'PUT' });
    expect(running.length).toBe(4);

    service.whoAmI().subscribe();
    running[0].flush({});
    const click = server.expectOne('/api/me');

    upload.unsubscribe();
    expect(running.slice(1).map(({ cancelled }) => cancelled)).toEqual([true, true, true]);
    click.flush({});
  });

  it('exports page by page, with one outcome per record', () => {
    const outcomes: Outcome[] = [];
    service.exportAll(settings).subscribe((outcome) => outcomes.push(outcome));

    server.expectOne('/api/records?offset=0').flush({ items: [files[0]], next: 1 });
    server.expectOne('/api/records/1').flush('', { status: 500, statusText: 'Server Error' });
    server.expectOne('/api/records?offset=1').flush({ items: [files[1]], next: null });
    server.expectOne('/api/records/2').flush({});

    expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
  });
});
