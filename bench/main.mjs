// npm run bench -- [workload…] [--rounds 5] [--peers p-map,p-queue] [--node 24]
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { nodeFor } from '../scripts/runtimes.mjs';
import { isQuadratic, OURS, workloads } from './workloads.mjs';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    peers: { type: 'string' },
    node: { type: 'string', default: '24' },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(workloads, name));
if (unknown)
  throw new Error(`No workload "${unknown}"; there are ${Object.keys(workloads).join(', ')}`);

// One request in ten is slow, so a pool that leaves slots idle shows it.
const server = createServer((request, response) => {
  const item = Number(request.url.slice(1));
  setTimeout(() => response.end(String(item)), item % 10 === 0 ? 80 : 5 + ((item * 7) % 16));
}).listen(0, '127.0.0.1');
await once(server, 'listening');

const node = nodeFor(Number(flags.node));

async function measure(workload, contestant, size) {
  const script = fileURLToPath(new URL('measure.mjs', import.meta.url));
  const { stdout } = await promisify(execFile)(
    node,
    [...(workloads[workload].nodeFlags ?? []), script, workload, contestant, size],
    { env: { ...process.env, BENCH_URL: `http://127.0.0.1:${server.address().port}` } },
  );
  return JSON.parse(stdout);
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

async function race(workload) {
  const { title, size, contestants } = workloads[workload];
  const entries = [
    { contestant: OURS, size: size / 10 },
    ...Object.keys(contestants)
      .filter((name) => name === OURS || (flags.peers?.split(',').includes(name) ?? true))
      .map((name) => ({ contestant: name, size: isQuadratic(workload, name) ? size / 10 : size })),
  ].map((entry) => ({ ...entry, samples: [] }));

  // Interleaved, so that a slow moment of the machine falls on everyone alike.
  for (let round = 0; round < Number(flags.rounds); round++) {
    for (const entry of entries)
      entry.samples.push(await measure(workload, entry.contestant, entry.size));
  }
  for (const entry of entries) {
    entry.ms = median(entry.samples.map(({ ms }) => ms));
    entry.megabytes = median(entry.samples.map(({ megabytes }) => megabytes));
  }

  const [tenth, full] = entries;
  console.log(
    `\n${title}: ten times the work takes ${(full.ms / tenth.ms).toFixed(1)} times as long`,
  );
  console.table(
    entries.slice(1).map((entry) => {
      const ours = entry.size === size ? full : tenth;
      return {
        contestant: entry.contestant,
        items: entry.size,
        ms: Math.round(entry.ms),
        'peak MB': Math.round(entry.megabytes),
        'our time ÷ theirs': Number((ours.ms / entry.ms).toFixed(2)),
        'our memory ÷ theirs': Number((ours.megabytes / entry.megabytes).toFixed(2)),
      };
    }),
  );
}

console.log(
  `Node ${flags.node}, ${cpus().length} × ${cpus()[0].model}, medians of ${flags.rounds}`,
);
try {
  for (const workload of positionals.length > 0 ? positionals : Object.keys(workloads))
    await race(workload);
} finally {
  server.close();
}
