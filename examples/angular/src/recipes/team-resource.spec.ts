import { provideHttpClient } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { ApplicationRef } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { BatchError } from 'rxjs-bulk';
import { Team } from './team-resource';

describe('a run in an rxResource', () => {
  let team: Team;
  let server: HttpTestingController;

  beforeEach(() => {
    TestBed.configureTestingModule({
      providers: [provideHttpClient(), provideHttpClientTesting()],
    });
    team = TestBed.inject(Team);
    server = TestBed.inject(HttpTestingController);
  });

  afterEach(() => server.verify());

  const untilStable = () => TestBed.inject(ApplicationRef).whenStable();
  function choose(...ids: number[]) {
    team.ids.set(ids);
    TestBed.tick();
  }

  it('loads two at a time, and gives the values in the order of the ids', async () => {
    choose(1, 2, 3);
    server.expectNone('/api/users/3');
    server.expectOne('/api/users/2').flush({ name: 'Bo' });
    server.expectOne('/api/users/3').flush({ name: 'Cy' });
    expect(team.members.isLoading()).toBe(true);
    server.expectOne('/api/users/1').flush({ name: 'Ada' });
    await untilStable();
    expect(team.members.value()).toEqual([{ name: 'Ada' }, { name: 'Bo' }, { name: 'Cy' }]);
  });

  it('cancels the old run when the ids change, and gives an empty array for no ids', async () => {
    choose(1, 2, 3);
    choose();
    expect(server.match(() => true).map(({ cancelled }) => cancelled)).toEqual([true, true]);
    await untilStable();
    expect(team.members.value()).toEqual([]);
  });

  it('has a BatchError as its error when a request fails', async () => {
    choose(1);
    server.expectOne('/api/users/1').flush('', { status: 404, statusText: 'Not Found' });
    await untilStable();
    expect(team.members.error()).toBeInstanceOf(BatchError);
  });
});
