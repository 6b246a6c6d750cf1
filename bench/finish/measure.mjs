// One run of one contestant, in a process of its own: measure.mjs <row> <contestant> <addresses>
import { request } from './client.mjs';
import { rows } from './rows.mjs';

const [row, contestant, json] = process.argv.slice(2);
const addresses = JSON.parse(json);

// Node compiles its HTTP client on first use, which is no part of the job.
for (let call = 0; call < 20; call++) await request(`${addresses.url}/warm-up`);

let startedAt = performance.now();
const restartClock = () => (startedAt = performance.now());
const answers = await rows[row].contestants[contestant]({ ...addresses, restartClock });
const ms = performance.now() - startedAt;

const report = JSON.stringify({ ms, answers: answers.filter((answer) => answer !== undefined) });
// Open connections would keep the process alive.
process.stdout.write(report, () => process.exit());
