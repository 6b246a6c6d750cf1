import { firstValueFrom, of } from 'rxjs';
import { settleAll } from 'rxjs-bulk';

describe('a task that returns a promise', () => {
  beforeEach(() => jasmine.clock().install().mockDate());
  afterEach(() => jasmine.clock().uninstall());

  it('gives up after five retries', async () => {
    const task = () => Promise.reject(new Error('down'));
    const outcome = firstValueFrom(of(1).pipe(settleAll(task, { retry: 5 })));

    jasmine.clock().autoTick();

    expect(await outcome).toEqual(jasmine.objectContaining({ status: 'rejected', attempts: 6 }));
  });
});
