import { provideHttpClient } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { createEnvironmentInjector, EnvironmentInjector } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { getState } from '@ngrx/signals';
import { ImportStore } from './import-store';

describe('a run in an NgRx rxMethod', () => {
  let injector: EnvironmentInjector;
  let store: InstanceType<typeof ImportStore>;
  let server: HttpTestingController;

  beforeEach(() => {
    TestBed.configureTestingModule({
      providers: [provideHttpClient(), provideHttpClientTesting()],
    });
    injector = createEnvironmentInjector([ImportStore], TestBed.inject(EnvironmentInjector));
    store = injector.get(ImportStore);
    server = TestBed.inject(HttpTestingController);
  });

  afterEach(() => server.verify());

  it('keeps to its limit, and counts a failure without ending', () => {
    store.importUsers(['Ada', 'Bo', 'Cy']);
    const running = server.match('/api/users');
    expect(running.map(({ request }) => request.body.name)).toEqual(['Ada', 'Bo']);
    running[0].flush('', { status: 500, statusText: 'Server Error' });
    running[1].flush({});
    server.expectOne('/api/users').flush({});
    expect(getState(store)).toEqual({ saved: 2, unsaved: 1 });
  });

  it('works again after a stop', () => {
    store.importUsers(['Ada', 'Bo', 'Cy', 'Di', 'Ed']);
    store.stop();
    for (const request of server.match('/api/users')) request.flush({});
    expect(getState(store)).toEqual({ saved: 2, unsaved: 3 });

    store.importUsers(['Cy']);
    server.expectOne('/api/users').flush({});
    expect(getState(store)).toEqual({ saved: 1, unsaved: 0 });
  });

  it('aborts its requests, and starts no other, when the store is destroyed', () => {
    store.importUsers(['Ada', 'Bo', 'Cy']);
    injector.destroy();
    expect(server.match('/api/users').map(({ cancelled }) => cancelled)).toEqual([true, true]);
  });
});
