// npm run bench:finish -- [row…] [--rounds 2] [--only rxjs-bulk,p-map]
import { execFile } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { OURS } from './client.mjs';
import { rows } from './rows.mjs';
import { numbers, Site } from './server.mjs';

/** A run that takes longer than this has hung. */
const TIMEOUT_MS = 120_000;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '2' }, only: { type: 'string' } },
});
const unknown = positionals.find((name) => !Object.hasOwn(rows, name));
if (unknown) throw new Error(`No row "${unknown}"; there are ${Object.keys(rows).join(', ')}`);
if (!/^[1-9]\d*$/.test(flags.rounds))
  throw new Error(`--rounds must be a whole number from 1, got "${flags.rounds}"`);

function contestantsOf(name) {
  const all = Object.keys(rows[name].contestants);
  const starts = flags.only?.split(',') ?? [''];
  const chosen = all.filter((contestant) => starts.some((start) => contestant.startsWith(start)));
  if (chosen.length === 0) throw new Error(`--only matches none of: ${all.join('; ')}`);
  return chosen;
}

/** How many items have no answer. It throws if one is wrong, repeated or out of order. */
function countFailed(row, site, answers) {
  const awaited = new Map(numbers(row.items).map((id) => [site.answer(id), id]));
  let lastId = -1;
  for (const answer of answers) {
    const id = awaited.get(answer);
    if (!awaited.delete(answer)) throw new Error(`${answer} is wrong or repeated`);
    if (row.isOrdered && id < lastId) throw new Error(`${answer} is out of order`);
    lastId = id;
  }
  return awaited.size;
}

async function measure(name, contestant) {
  const row = rows[name];
  const site = new Site();
  try {
    const script = fileURLToPath(new URL('measure.mjs', import.meta.url));
    const args = [script, name, contestant, JSON.stringify(await row.serve(site))];
    const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: TIMEOUT_MS });
    const { ms, answers } = JSON.parse(stdout);
    return { ms, requests: site.requests, failed: countFailed(row, site, answers) };
  } catch (cause) {
    throw new Error(`${contestant} did not finish the row "${name}"`, { cause });
  } finally {
    await site.close();
  }
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

async function race(name) {
  const entries = contestantsOf(name).map((contestant) => ({ contestant, samples: [] }));
  // Interleaved, so that a slow moment of the machine falls on everyone alike.
  for (let round = 0; round < Number(flags.rounds); round++) {
    for (const { contestant, samples } of entries) samples.push(await measure(name, contestant));
  }
  return entries.map(({ contestant, samples }) => ({
    contestant,
    ms: median(samples.map(({ ms }) => ms)),
    requests: median(samples.map(({ requests }) => requests)),
    failed: Math.max(...samples.map(({ failed }) => failed)),
  }));
}

/** The quickest of the other libraries, among those that lose the fewest items. */
const bestPeer = (results) =>
  results
    .filter(({ contestant }) => !contestant.startsWith(OURS))
    .sort((a, b) => a.failed - b.failed || a.ms - b.ms)[0];

const whole = (number) => (number === undefined ? '–' : Math.round(number).toLocaleString('en'));
const time = (result, { idealMs }) =>
  result ? `${whole(result.ms)} (${(result.ms / idealMs).toFixed(2)})` : '–';

function printTable(headings, lines) {
  const rule = headings.map((heading) => (/^(Job|Contestant|Which)$/.test(heading) ? '-' : '-:'));
  for (const cells of [headings, rule, ...lines]) console.log(`| ${cells.join(' | ')} |`);
}

console.log(
  `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, medians of ${flags.rounds}.`,
  'Times are in ms, with time ÷ ideal in brackets. Failed items are those of the worst round.',
);
const summary = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(rows)) {
  const row = rows[name];
  const results = await race(name);
  console.log(`\n### ${row.title}\n\nIdeal: ${whole(row.idealMs)} ms.\n`);
  printTable(
    ['Contestant', 'Time', 'Requests', 'Failed'],
    results.map((one) => [one.contestant, time(one, row), whole(one.requests), whole(one.failed)]),
  );
  const ours = results.find(({ contestant }) => contestant === OURS);
  // Where ours is tuned, the row has a second contestant of ours that is not.
  const plain = results.find(({ contestant }) => contestant.startsWith(`${OURS}, `));
  const best = bestPeer(results);
  const both = (key) => `${whole(ours?.[key])} / ${whole(best?.[key])}`;
  const times = [
    whole(row.idealMs),
    time(plain ?? ours, row),
    time(plain && ours, row),
    time(best, row),
  ];
  summary.push([row.title, ...times, best?.contestant ?? '–', both('requests'), both('failed')]);
}
console.log('\n### Time to finish\n');
printTable(
  [
    'Job',
    'Ideal',
    OURS,
    'Tuned',
    'Best other',
    'Which',
    'Requests, ours / its',
    'Failed, ours / its',
  ],
  summary,
);
