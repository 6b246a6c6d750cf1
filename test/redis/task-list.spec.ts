import { filter, firstValueFrom } from 'rxjs';
import { TaskList, TaskQueue } from '../../src';
import { redisRateLimit } from '../../src/redis';
import { upTo } from '../support/promises';
import { withRedis } from './setup';

describe('a TaskList behind redisRateLimit', () => {
  const { connect } = withRedis();

  it('counts the waits for the rate in its time left', async () => {
    const gate = redisRateLimit(connect(), { key: 'api', limit: 1, intervalMs: 300 });
    const list = new TaskList(String, { queue: new TaskQueue({ gates: [gate] }), throttleMs: 0 });
    list.add(upTo(103));
    const third$ = list.state$.pipe(filter(({ counts }) => counts.fulfilled === 3));
    const { etaMs } = await firstValueFrom(third$);
    list.cancelAll();
    // Three rows took two waits, and a hundred are left. A busy machine only makes it longer.
    expect(etaMs).toBeGreaterThan(15_000);
  });
});
