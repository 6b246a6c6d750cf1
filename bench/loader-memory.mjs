// What an idle loader keeps after a million loads: node --expose-gc bench/loader-memory.mjs
import { setTimeout as sleep } from 'node:timers/promises';
import { batchLoader } from 'rxjs-bulk';

const LOADS = 1_000_000;

const getUsers = async (ids) => ids.map((id) => ({ id }));

function serve(loadUser, count) {
  return new Promise((resolve) => {
    let answered = 0;
    const take = () => ++answered === count && resolve();
    for (let id = 0; id < count; id++) loadUser(id).subscribe(take);
  });
}

async function heapBytes() {
  // Compiled code that is no longer used goes only after several collections.
  for (let round = 0; round < 10; round++) await sleep(10).then(globalThis.gc);
  return process.memoryUsage().heapUsed;
}

/** How much smaller the heap gets when a loader that has served `count` loads is dropped. */
async function kilobytesKept(options, count) {
  const held = [batchLoader(getUsers, 100, options)];
  if (count > 0) await serve(held[0], count);
  const before = await heapBytes();
  held.pop();
  return Math.round((before - (await heapBytes())) / 1000);
}

/** Compiled code comes and goes meanwhile, which can spoil a single reading. */
async function medianKept(options, count) {
  const readings = [];
  while (readings.length < 3) readings.push(await kilobytesKept(options, count));
  return readings.sort((a, b) => a - b)[1];
}

const rows = [];
for (const options of [{}, { retry: 3, concurrency: 4 }, { concurrency: Infinity }]) {
  rows.push({
    options:
      Object.entries(options)
        .map((entry) => entry.join(': '))
        .join(', ') || 'none',
    'kB when new': await medianKept(options, 0),
    'kB after a million': await medianKept(options, LOADS),
  });
}
console.table(rows);
