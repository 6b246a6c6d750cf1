import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** A job that takes this many times the ideal, and a minute more, has hung. */
const PATIENCE = 10;

/** Runs the client named `client` against a fresh `server`, and checks every answer. */
export async function measure(server, client, items) {
  // Part of every answer, so that a client can have one only from the server.
  const secret = randomUUID().slice(0, 8);
  const answer = (id) => `${id}:${secret}`;
  const idealMs = server.idealMs(items);
  const { url, stop } = await server.start(answer);
  try {
    const script = fileURLToPath(new URL('job.mjs', import.meta.url));
    const args = [script, JSON.stringify({ client, url, items, limit: server.limit })];
    const timeout = Math.ceil(PATIENCE * idealMs) + 60_000;
    const { stdout } = await promisify(execFile)(process.execPath, args, { timeout });
    const { ms, refusals, bodies } = JSON.parse(stdout);
    const missing = new Set(Array.from({ length: items }, (_, id) => answer(id)));
    for (const body of bodies) {
      if (!missing.delete(body)) throw new Error(`The answer "${body}" is wrong or repeated`);
    }
    return { failed: missing.size, refusals, timeOverIdeal: ms / idealMs };
  } catch (cause) {
    throw new Error(`${client} did not finish on ${server.title}`, { cause });
  } finally {
    await stop();
  }
}
