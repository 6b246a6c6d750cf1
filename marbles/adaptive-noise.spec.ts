import { defer, map, range, timer, VirtualTimeScheduler } from 'rxjs';
import { adaptive, settleAll, TaskQueue } from '../src';
import { fixedWindow, leakyBucket, runLimitedJob } from './limited-server';
import { withSeededRandom } from './loaded-server';

/** Runs a job against a server that takes 100 ms, and fails with whatever `refusalAt` returns. */
function run(refusalAt, { items, seed = 1, onQueue = false, breaker = undefined, ...options }) {
  const { concurrency = adaptive(), retry = 3 } = options;
  const scheduler = new VirtualTimeScheduler();
  const result = { lost: 0, attempts: 0, endMs: 0 };
  const call = () =>
    defer(() => {
      const refusal = refusalAt(scheduler.now());
      result.attempts++;
      return timer(100, scheduler).pipe(map(() => refusal || { status: 200 }));
    });
  const limits = onQueue
    ? { queue: new TaskQueue({ concurrency, breaker, scheduler }) }
    : { concurrency };
  const accept = ({ status }) => status === 200;
  withSeededRandom(seed, () => {
    range(items)
      .pipe(settleAll(call, { ...limits, accept, retry, scheduler }))
      .subscribe(({ status }) => {
        if (status === 'rejected') result.lost++;
        result.endMs = scheduler.now();
      });
    scheduler.flush();
  });
  return result;
}

describe('adaptive against refusals that are not about the rate', () => {
  for (const share of [0.1, 0.3, 0.5, 0.7]) {
    for (const headers of [{}, { 'retry-after': '1' }]) {
      it(`keeps going when ${share} are refused at random, with ${JSON.stringify(headers)}`, () => {
        for (const [seed, status, onQueue] of [
          [1, 503, false],
          [2, 429, true],
        ] as const) {
          const refusalAt = () => Math.random() < share && { status, headers };
          const job = { items: 1000, seed, onQueue };
          const { lost, attempts, endMs } = run(refusalAt, job);
          const single = run(refusalAt, { ...job, concurrency: 1 });
          expect(endMs / attempts).toBeLessThan((5 * single.endMs) / single.attempts);
          expect(lost).toBeLessThanOrEqual(single.lost / 100);
        }
      });
    }
  }

  it('loses nothing to a slow limiter that also refuses at random', () => {
    const isAlwaysRefused = () => Math.random() < 0.2;
    for (const kind of [leakyBucket(), fixedWindow()]) {
      const job = { kind, limit: 10, windowMs: 60_000, items: 200, isAlwaysRefused };
      expect(runLimitedJob(job).failed).toEqual([]);
    }
  });

  for (const breaker of [{}, undefined]) {
    const job = { onQueue: true, breaker, retry: { retries: 100, maxDelayMs: 5000 } };
    const isFirstOutage = (ms) => ms > 250 && ms < 60_000;

    it(`is back at full speed after an outage, ${breaker ? 'with' : 'without'} a breaker`, () => {
      const refusalAt = (ms) => isFirstOutage(ms) && { status: 503 };
      const { lost, endMs } = run(refusalAt, { ...job, items: 200 });
      expect(lost).toBe(0);
      expect(endMs).toBeLessThan(70_000);
    });

    it(`and after a second one, ${breaker ? 'with' : 'without'} a breaker`, () => {
      const isDown = (ms) => isFirstOutage(ms) || (ms > 68_000 && ms < 120_000);
      const { lost, endMs } = run((ms) => isDown(ms) && { status: 503 }, { ...job, items: 6000 });
      expect(lost).toBe(0);
      expect(endMs).toBeGreaterThan(120_000);
      expect(endMs).toBeLessThan(140_000);
    });
  }

  it('still finds a slow rate that is enforced with 503', () => {
    const decide = leakyBucket()(() => 6, 60_000);
    const refusalAt = (ms) => !decide(ms).isAccepted && { status: 503 };
    const { lost, attempts, endMs } = run(refusalAt, { items: 100 });
    expect(lost).toBe(0);
    expect(attempts).toBeLessThan(200);
    expect(endMs).toBeLessThan(1.15 * 1_000_000);
  });
});
