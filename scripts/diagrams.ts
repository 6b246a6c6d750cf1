// Draws each work operator's timeline from a TestScheduler run. With --check, fails on a stale one.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { from, map, of, timer, type Observable } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import * as bulk from '../src/index.js';

type Work = <R>(label: string, ms: number, result?: R) => Observable<R | undefined>;
type Pipeline = (
  task: (item: string) => Observable<unknown>,
  work: Work,
) => Observable<bulk.Settled<unknown, unknown>>;

interface Row {
  label: string;
  from: number;
  to: number;
  emittedAt?: number;
}

const DURATIONS: Record<string, number> = { a: 5, b: 2, c: 4, d: 2, e: 3 };
const items$ = from('abcde');
const pages: bulk.Page<number, string>[] = [
  { items: ['a', 'b', 'c'], next: 1 },
  { items: ['d', 'e'] },
];

const pipelines: Record<string, [call: string, run: Pipeline]> = {
  'settle-all': [
    'settleAll(task, { concurrency: 2 })',
    (task) => items$.pipe(bulk.settleAll(task, { concurrency: 2 })),
  ],
  sequential: ['sequential(task)', (task) => items$.pipe(bulk.sequential(task))],
  'delayed-sequence': [
    'delayedSequence(task, 1)',
    (task) => items$.pipe(bulk.delayedSequence(task, 1)),
  ],
  'chunked-parallel': [
    'chunkedParallel(task, 2)',
    (task) => items$.pipe(bulk.chunkedParallel(task, 2)),
  ],
  'paged-batch': [
    'pagedBatch(fetchPage, task)',
    (task, work) =>
      of(0).pipe(bulk.pagedBatch((page) => work(`page ${page}`, 2, pages[page]), task)),
  ],
  batched: [
    'batched(task, 2)',
    (_task, work) => items$.pipe(bulk.batched((batch) => work(String(batch), 4), 2)),
  ],
  'in-lanes': ['inLanes(task, 2)', (task) => items$.pipe(bulk.inLanes(task, 2))],
};

function observe(pipeline: Pipeline): Row[] {
  const rows = new Map<string, Row>();
  const scheduler = new TestScheduler(() => undefined);
  const work: Work = (label, ms, result) => {
    rows.set(label, { label, from: scheduler.now(), to: scheduler.now() + ms });
    return timer(ms).pipe(map(() => result));
  };
  scheduler.run(() => {
    pipeline((item) => work(item, DURATIONS[item]), work).subscribe(({ item }) => {
      (rows.get(String(item)) as Row).emittedAt = scheduler.now();
    });
  });
  return [...rows.values()];
}

// Mid-tones and no background, so that one picture reads on light and dark pages.
const [INK, TASK, FETCH, OUTCOME] = ['#7d8590', '#6e62e5', '#6e7781', '#1f9d6b'];
const x = (time: number): number => 12 + time * 28;
const y = (row: number): number => 44 + row * 24;

function drawRow({ label, from, to, emittedAt }: Row, row: number): string[] {
  const fill = emittedAt === undefined ? FETCH : TASK;
  const shapes = [
    `<rect x="${x(from)}" y="${y(row) - 9}" width="${x(to) - x(from)}" height="18" rx="4" fill="${fill}"/>`,
    `<text x="${x(from) + 6}" y="${y(row) + 4}" fill="#fff">${label}</text>`,
  ];
  if (emittedAt === undefined) return shapes;
  return [
    ...shapes,
    `<path d="M${x(to)} ${y(row)}H${x(emittedAt)}" stroke="${OUTCOME}" stroke-dasharray="3"/>`,
    `<circle cx="${x(emittedAt)}" cy="${y(row)}" r="5" fill="${OUTCOME}"/>`,
  ];
}

function draw(call: string, rows: Row[]): string {
  const axis = y(rows.length) - 4;
  const ticks = [0, 5, 10, 15, 20].map(
    (time) => `<text x="${x(time)}" y="${axis + 16}" text-anchor="middle">${time}</text>`,
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="600" height="${axis + 24}" font-family="ui-monospace, monospace" font-size="12" fill="${INK}" role="img">`,
    `<title>${call}</title>`,
    `<text x="12" y="20" font-size="14" font-weight="bold">${call}</text>`,
    `<circle cx="466" cy="16" r="5" fill="${OUTCOME}"/><text x="476" y="20">outcome emitted</text>`,
    ...rows.flatMap(drawRow),
    `<path d="M${x(0)} ${axis}H${x(20)}" stroke="${INK}"/>`,
    ...ticks,
    '</svg>\n',
  ].join('\n');
}

for (const [name, [call, pipeline]] of Object.entries(pipelines)) {
  const file = `docs/images/${name}.svg`;
  const svg = draw(call, observe(pipeline));
  if (!process.argv.includes('--check')) {
    writeFileSync(file, svg);
  } else if (!existsSync(file) || readFileSync(file, 'utf8') !== svg) {
    console.error(`${file} is stale. Run: npm run diagrams`);
    process.exitCode = 1;
  }
}
