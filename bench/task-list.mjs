// What a row costs: npm run build && node bench/task-list.mjs [folder of another built version]
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const ROWS = 100_000;
const ROUNDS = 5;
const numbers = (size) => Array.from({ length: size }, (_, index) => index);
const task = async (item, { report }) => (report(0.5), item);

function runToEnd(TaskList, size) {
  const [list, items] = [new TaskList(task), numbers(size)];
  return async () => {
    const watching = list.state$.subscribe();
    list.add(items);
    await list.queue.whenIdle();
    // A new subscriber gets the last state at once, so the throttle's wait is not in the time.
    let rows;
    list.state$.subscribe((state) => ({ rows } = state)).unsubscribe();
    watching.unsubscribe();
    return rows.filter(({ id, value }) => value === id).length;
  };
}

/** A workload in the form of those in workloads.mjs. */
export const taskList = {
  title: '`TaskList` with a subscriber',
  size: ROWS,
  contestants: {
    'rxjs-bulk': async (size) => runToEnd((await import('rxjs-bulk')).TaskList, size),
  },
};

function bytesPerWaitingRow(TaskList, options) {
  const heapUsed = () => (globalThis.gc(), process.memoryUsage().heapUsed);
  const [list, items] = [new TaskList(task, options), numbers(ROWS)];
  list.queue.pause();
  const before = heapUsed();
  list.add(items);
  const bytes = (heapUsed() - before) / ROWS;
  list.cancelAll();
  return bytes;
}

async function microsecondsPerRow(TaskList) {
  const run = runToEnd(TaskList, ROWS);
  const startedAt = performance.now();
  if ((await run()) !== ROWS) throw new Error('Some rows were not fulfilled');
  return ((performance.now() - startedAt) * 1000) / ROWS;
}

const figures = {
  'µs for a row': microsecondsPerRow,
  'bytes for a waiting row': (TaskList) => bytesPerWaitingRow(TaskList),
  'with retry and size': (TaskList) => bytesPerWaitingRow(TaskList, { retry: 3, size: () => 2 }),
  // A version that has no `stop` has no priorities either.
  'with a priority': (TaskList) =>
    TaskList.prototype.stop ? bytesPerWaitingRow(TaskList, { priority: (item) => item % 3 }) : NaN,
  'with a key for each': (TaskList) => bytesPerWaitingRow(TaskList, { key: (item) => item }),
};

const script = fileURLToPath(import.meta.url);
const median = (samples) => samples.toSorted((a, b) => a - b)[samples.length >> 1];

/** Each measurement has a process of its own, and the versions take turns. */
function compare(figure, folders) {
  const measure = (folder) =>
    Number(execFileSync(process.execPath, ['--expose-gc', script, folder, figure]));
  const rounds = numbers(figures[figure] === microsecondsPerRow ? ROUNDS : 1).map(() =>
    folders.map(measure),
  );
  const [ours, other] = folders.map((_, column) => median(rounds.map((round) => round[column])));
  const comparison = other && {
    other: Math.round(other),
    ratio: Number((ours / other).toFixed(2)),
  };
  return { ours: Math.round(ours), ...comparison };
}

if (process.argv[1] === script) {
  const [folder, figure] = process.argv.slice(2);
  if (figure) {
    const { TaskList } = await import(pathToFileURL(resolve(folder, 'dist/esm/index.js')));
    process.stdout.write(String(await figures[figure](TaskList)));
  } else {
    const folders = [resolve(script, '../..'), ...(folder ? [folder] : [])];
    console.log(`Node ${process.version}, ${ROWS} rows`);
    console.table(
      Object.fromEntries(Object.keys(figures).map((name) => [name, compare(name, folders)])),
    );
  }
}
