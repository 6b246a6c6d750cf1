import { HttpEventType, provideHttpClient } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { createEnvironmentInjector, EnvironmentInjector } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { Upload } from './upload';

// The browser test runs its template, on the Checks page.
describe('an upload with progress and cancel', () => {
  const files = [1, 2, 3, 4, 5].map((number) => new File(['1234'], `${number}.txt`));
  let injector: EnvironmentInjector;
  let upload: Upload;
  let server: HttpTestingController;

  beforeEach(() => {
    vi.useFakeTimers();
    TestBed.configureTestingModule({
      providers: [provideHttpClient(), provideHttpClientTesting()],
    });
    server = TestBed.inject(HttpTestingController);
    injector = createEnvironmentInjector([Upload], TestBed.inject(EnvironmentInjector));
    upload = injector.get(Upload);
    upload.uploads.add(files);
  });

  afterEach(() => {
    vi.useRealTimers();
    server.verify();
  });

  it("shows a file's progress, and gives a cancelled file's slot to the next", () => {
    const running = server.match('/api/files');
    running[0].event({ type: HttpEventType.UploadProgress, loaded: 1, total: 4 });
    upload.uploads.cancel(1);
    expect(running.map(({ cancelled }) => cancelled)).toEqual([false, true, false]);
    expect(server.expectOne('/api/files').request.body).toBe(files[3]);

    vi.advanceTimersByTime(50);
    expect(upload.state().rows.map(({ status, fraction }) => `${status} ${fraction}`)).toEqual([
      'running 0.25',
      'cancelled 0',
      'running 0',
      'running 0',
      'waiting 0',
    ]);
  });

  it('aborts the running files, and starts no other, when it is destroyed', () => {
    injector.destroy();
    vi.advanceTimersByTime(60_000);
    expect(server.match('/api/files').map(({ cancelled }) => cancelled)).toEqual([
      true,
      true,
      true,
    ]);
  });
});
