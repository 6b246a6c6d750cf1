// npx ts-node bench/finish/adaptive-rates.ts
// How `adaptive()` fares with models of rate limiters. It runs in virtual time, so any machine agrees.
import {
  fixedWindow,
  leakyBucket,
  runLimitedJob,
  type LimitedJob,
} from '../../marbles/limited-server';

const SEEDS = [1, 2, 3, 4, 5];

const limiters: Record<string, Pick<LimitedJob, 'kind' | 'headers'>> = {
  'No burst': { kind: leakyBucket() },
  'Burst of 10': { kind: leakyBucket(10, true) },
  Window: { kind: fixedWindow() },
  '`Retry-After`': { kind: fixedWindow(), headers: 'retryAfter' },
  '`RateLimit`': { kind: fixedWindow(), headers: 'seconds' },
};

const cases: Record<string, Omit<LimitedJob, 'kind'>> = {
  '400 items, 20 a second': { limit: 20 },
  '100 items, 20 a second': { limit: 20, items: 100 },
  '100 items, 1 a second': { limit: 1, items: 100 },
  '2,000 items, 200 a second': { limit: 200, items: 2000 },
  '200 items, 40 a minute': { limit: 40, windowMs: 60_000, items: 200 },
  '40 to 60 ms each way': { limit: 20, networkMs: 40, jitterMs: 20, spread: 0.5 },
  'Replies of 2 s, 10 a second': { limit: 10, workMs: 2000, spread: 0.2 },
  'The limit halves after 8 s': { limit: (ms) => (ms < 8000 ? 20 : 10) },
  'It doubles, 800 items': { limit: (ms) => (ms < 8000 ? 20 : 40), items: 800 },
  'Two jobs of 200 items': { limit: 20, jobs: 2 },
};

function cell(job: LimitedJob): string {
  const results = SEEDS.map((seed) => runLimitedJob({ ...job, seed }));
  const mean = (read: (result: (typeof results)[number]) => number) =>
    results.reduce((sum, result) => sum + read(result), 0) / results.length;
  const failed = mean(({ failed }) => failed.length);
  const figures = `${mean(({ time }) => time).toFixed(2)} / ${mean(({ refusals }) => refusals).toFixed(0)}`;
  return failed > 0 ? `${figures}, ${failed} failed` : figures;
}

console.log(`| Job | ${Object.keys(limiters).join(' | ')} |`);
console.log(`| - |${' -: |'.repeat(Object.keys(limiters).length)}`);
for (const [label, job] of Object.entries(cases)) {
  const cells = Object.values(limiters).map((limiter) => cell({ ...limiter, ...job }));
  console.log(`| ${label} | ${cells.join(' | ')} |`);
}
