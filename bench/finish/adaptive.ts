// npx ts-node bench/finish/adaptive.ts [seeds]
// How near `adaptive` comes to a server's capacity. It runs in virtual time, so any machine agrees.
import { runJob, type Job } from '../../marbles/loaded-server';

const seeds = Number(process.argv[2] ?? 5);
if (!Number.isInteger(seeds) || seeds < 1)
  throw new Error(`The number of seeds must be a whole number from 1, got "${process.argv[2]}"`);

const between = (first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, n) => first + n);
const percent = (share: number) => `${(share * 100).toFixed(1)}%`;

/** The worst throughput and the worst share of failed attempts, over seeds and speeds of refusal. */
function worstOf(jobs: Job[]): string {
  const results = jobs.flatMap((job) =>
    between(1, seeds).flatMap((seed) =>
      [1, 100].map((refusalMs) => runJob({ ...job, seed, refusalMs })),
    ),
  );
  const throughput = Math.min(...results.map(({ throughput }) => throughput));
  return `${percent(throughput)} | ${percent(Math.max(...results.map(({ failed }) => failed)))}`;
}

const steady = (items: number, capacities: number[]) =>
  capacities.map((capacity) => ({ items, capacity }));
const long = (capacity: Job['capacity'], timeoutMs?: number) => [
  { items: 10_000, capacity, timeoutMs },
];

const cases: [string, Job[]][] = [
  ['2,000 | 5', steady(2_000, [5])],
  ['2,000 | 20', steady(2_000, [20])],
  ['2,000 | 50', steady(2_000, [50])],
  ['2,000 | 100', steady(2_000, [100])],
  ['2,000 | Each from 5 to 100', steady(2_000, between(5, 100))],
  ['100 | 5', steady(100, [5])],
  ['10,000 | 5, 8, 13, 20, 50 and 100', steady(10_000, [5, 8, 13, 20, 50, 100])],
  ['10,000 | 100, and 20 after 3 s', long((ms) => (ms < 3_000 ? 100 : 20))],
  ['10,000 | 20, and 100 after 3 s', long((ms) => (ms < 3_000 ? 20 : 100))],
  ['10,000 | 20 to 60 and back every 6 s', long((ms) => Math.round(40 + 20 * Math.sin(ms / 955)))],
  ['10,000 | 20, shown only by timeouts of 200 ms', long(20, 200)],
];

console.log('| Requests | Capacity | Share of ideal | Failed attempts | On a queue | Failed |');
console.log('| -: | - | -: | -: | -: | -: |');
for (const [label, jobs] of cases) {
  const onQueue = jobs.map((job) => ({ ...job, onQueue: true }));
  console.log(`| ${label} | ${worstOf(jobs)} | ${worstOf(onQueue)} |`);
}
