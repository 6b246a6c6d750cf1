import { setTimeout as sleep } from 'node:timers/promises';
import { filter, firstValueFrom, from } from 'rxjs';
import { settleAll, TaskQueue } from '../../src';
import { collect } from '../support/promises';
import { items, serveItems } from './api';
import { clients } from './clients';

describe('a server that is stopped and restarted', () => {
  /** Runs 200 items. The server stops at the 50th request, and is back when `outage` resolves. */
  async function runThroughOutage(connect, queue, outage) {
    let restarted;
    using server = await serveItems(() => {
      if (server.asked.length !== 50) return;
      server.stop();
      restarted = outage().then(server.restart);
    });
    const retry = { retries: 3, delayMs: 20, jitter: false };
    const outcomes = await collect(
      from(items(200)).pipe(settleAll(connect(server.url), { concurrency: 8, queue, retry })),
    );
    await restarted;
    return {
      lost: outcomes.filter(({ status }) => status === 'rejected').length,
      failedAttempts: outcomes.reduce((sum, { attempts }) => sum + attempts - 1, 0),
    };
  }

  it('costs items without a breaker', async () => {
    const { lost } = await runThroughOutage(clients.fetch, new TaskQueue(), () => sleep(1500));
    expect(lost).toBeGreaterThan(0);
  }, 30_000);

  for (const [name, connect] of Object.entries(clients)) {
    it(`costs no item with one, through ${name}`, async () => {
      const queue = new TaskQueue({ breaker: { restMs: 100, maxRestMs: 200 } });
      const opened = firstValueFrom(queue.blocked$.pipe(filter((why) => why?.by === 'breaker')));
      const outage = () => opened.then(() => sleep(600));
      const { lost, failedAttempts } = await runThroughOutage(connect, queue, outage);
      expect(lost).toBe(0);
      // Five open it, and seven more may be under way. The rest are probes.
      expect(failedAttempts).toBeLessThanOrEqual(5 + 7 + 8);
    }, 30_000);
  }
});
