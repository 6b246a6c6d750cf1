import { firstValueFrom, of } from 'rxjs';
import { settleAll } from 'rxjs-bulk';

describe('a task that returns a promise', () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  it('gives up after five retries', async () => {
    const task = () => Promise.reject(new Error('down'));
    const outcome = firstValueFrom(of(1).pipe(settleAll(task, { retry: 5 })));

    await vi.runAllTimersAsync();

    expect(await outcome).toMatchObject({ status: 'rejected', attempts: 6 });
  });
});
