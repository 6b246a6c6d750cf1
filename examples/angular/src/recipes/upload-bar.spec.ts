import { HttpEventType } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { Upload } from './upload';

describe('Upload', () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  it('moves the bar', () => {
    TestBed.configureTestingModule({ providers: [provideHttpClientTesting()] });
    const fixture = TestBed.createComponent(Upload);
    fixture.componentInstance.uploads.add([new File(['1234'], 'a.txt')]);
    const request = TestBed.inject(HttpTestingController).expectOne('/api/files');
    request.event({ type: HttpEventType.UploadProgress, loaded: 1, total: 4 });

    vi.advanceTimersByTime(50); // the default throttleMs
    fixture.detectChanges();

    expect(fixture.nativeElement.querySelector('progress').value).toBe(0.25);
  });
});
