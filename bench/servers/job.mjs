// One client's job against one server, in a process of its own. It prints what happened as JSON.
import { clients } from './clients.mjs';

const { client, url, items, limit } = JSON.parse(process.argv[2]);
let refusals = 0;

async function get(id) {
  const response = await fetch(`${url}/${id}`);
  const { ok, status, headers } = response;
  const body = await response.text();
  if (ok) return { status, headers, body };
  if (status === 429 || status === 503) refusals++;
  throw Object.assign(new Error(`HTTP ${status}`), { status, headers });
}

// Node loads `fetch` on its first call, which is no part of the job.
await fetch(`${url}/ready`);
const ids = Array.from({ length: items }, (_, id) => id);
const startedAt = performance.now();
const replies = await clients[client].run(ids, get, limit);
const ms = performance.now() - startedAt;
console.log(JSON.stringify({ ms, refusals, bodies: replies.map(({ body }) => body) }));
