// Runs copy.mjs against a loopback API, kills it half-way, runs it again and counts what arrived.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';

const RECORDS = 100_000;
const PAGE_SIZE = 1000;
const stored = new Set();
let received = 0;
let victim;

function pageAt(cursor) {
  const records = Array.from({ length: PAGE_SIZE }, (_, index) => ({ id: cursor + index }));
  return { records, next: cursor + PAGE_SIZE < RECORDS ? cursor + PAGE_SIZE : null };
}

const server = createServer(async (request, response) => {
  if (request.method === 'GET') {
    response.end(JSON.stringify(pageAt(Number(request.url.split('=')[1]))));
    return;
  }
  // A request that the kill cut short stores nothing.
  const batch = await json(request).catch(() => []);
  for (const { id } of batch) stored.add(id);
  received += batch.length;
  if (stored.size > RECORDS / 2) victim?.kill('SIGKILL');
  response.end('{}');
});
await once(server.listen(0, '127.0.0.1'), 'listening');

const folder = await mkdtemp(join(tmpdir(), 'rxjs-bulk-resume-'));
const copy = () =>
  fork(new URL('copy.mjs', import.meta.url), [
    `http://127.0.0.1:${server.address().port}`,
    join(folder, 'checkpoint.json'),
  ]);

await once((victim = copy()), 'exit');
console.log(`Killed with ${stored.size} records stored`);
await once(copy(), 'exit');
console.log(
  `${stored.size} of ${RECORDS} records stored; ${received - stored.size} were sent twice`,
);

server.close();
await rm(folder, { recursive: true });
process.exitCode = stored.size === RECORDS ? 0 : 1;
