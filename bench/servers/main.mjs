// npm run bench:servers -- [server…] [--clients adaptive,told] [--items 400] [--parallel 10]
// A server or a client is chosen by the start of its name.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import pMap from 'p-map';
import { clients, SETTINGS } from './clients.mjs';
import { measure } from './measure.mjs';
import { requireNginx } from './nginx.mjs';
import { IDEALS, PER_SECOND, servers } from './servers.mjs';

/** A job mostly waits, but starting its process is work that would disturb the others. */
const STAGGER_MS = 500;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    clients: { type: 'string' },
    items: { type: 'string', default: '400' },
    parallel: { type: 'string', default: '10' },
  },
});

function choose(kind, table, starts = []) {
  const names = Object.keys(table);
  const unknown = starts.find((start) => !names.some((name) => name.startsWith(start)));
  if (unknown) throw new Error(`No ${kind} "${unknown}"; there are ${names.join(', ')}`);
  return names.filter((name) => !starts.length || starts.some((start) => name.startsWith(start)));
}

function count(flag) {
  if (/^[1-9]\d*$/.test(flags[flag])) return Number(flags[flag]);
  throw new Error(`--${flag} must be a whole number from 1, got "${flags[flag]}"`);
}

const serverNames = choose('server', servers, positionals);
const clientNames = choose('client', clients, flags.clients?.split(','));
const items = count('items');
const concurrency = count('parallel');
if (serverNames.some((name) => name.startsWith('nginx'))) requireNginx();

let turn = Promise.resolve();
async function cell({ server, client }) {
  const myTurn = turn;
  turn = turn.then(() => sleep(STAGGER_MS));
  await myTurn;
  try {
    const { failed, refusals, timeOverIdeal } = await measure(servers[server], client, items);
    const text = `${failed} / ${refusals} / ${timeOverIdeal.toFixed(2)}`;
    console.error(`${server}, ${client}: ${text}`);
    return text;
  } catch (error) {
    console.error(error);
    process.exitCode = 1;
    return 'did not finish';
  }
}

const jobs = serverNames.flatMap((server) => clientNames.map((client) => ({ server, client })));
const cells = await pMap(jobs, cell, { concurrency });

const table = [
  ['Server', 'Ideal, s', ...clientNames.map((name) => clients[name].title)],
  ['-', '-:', ...clientNames.map(() => '-:')],
  ...serverNames.map((name) => [
    servers[name].title,
    (servers[name].idealMs(items) / 1000).toFixed(2),
    ...cells.splice(0, clientNames.length),
  ]),
];
console.log(
  [
    `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}. ${items} items at ${PER_SECOND} a second.`,
    'Each cell is one run on a fresh server: failed items / refusals / time ÷ ideal.',
    table.map((row) => `| ${row.join(' | ')} |`).join('\n'),
    SETTINGS,
    IDEALS,
  ].join('\n\n'),
);
if (loadavg()[0] > availableParallelism()) {
  console.log('\nThe machine was busy, which inflates the times and the refusals.');
}
