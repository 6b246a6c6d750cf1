// The example's API and its static files, on loopback.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, extname, join } from 'node:path';

const RECORDS = 30;
const PAGE_SIZE = 10;
const TYPES = { '.js': 'text/javascript', '.css': 'text/css' };

/** Serves the built application in `folder`. `log` gets an entry for each API request. */
export async function startServer(folder, { port = 0, latencyMs = 700 } = {}) {
  const log = [];

  /** Every ninth item fails on every other try, and item 12 is first told to come back later. */
  function answer({ pathname, searchParams }) {
    const [, , resource, idText] = pathname.split('/');
    const id = Number(idText);
    const isFirstTry = log.filter(({ path }) => path === pathname).length % 2 === 0;
    if (id === 12 && isFirstTry) return { status: 429, headers: { 'Retry-After': '1' }, pace: 0.1 };
    if (id % 9 === 0 && isFirstTry) return { status: 500, pace: 0.5 };
    if (idText) return { body: { id }, pace: 0.4 + ((id * 7) % 10) / 8 };
    if (resource === 'me') return { body: { name: 'demo account' }, pace: 0.2 };
    const offset = Number(searchParams.get('offset'));
    const ids = Array.from({ length: PAGE_SIZE }, (_, index) => offset + index + 1);
    const next = offset + PAGE_SIZE < RECORDS ? offset + PAGE_SIZE : null;
    return { body: { items: ids.map((id) => ({ id, name: `record ${id}` })), next }, pace: 0.4 };
  }

  function serveApi(url, response) {
    const { status = 200, headers, body = {}, pace } = answer(url);
    const open = log.filter(({ endedAt }) => !endedAt).length + 1;
    const entry = { path: url.pathname, status, open, startedAt: Date.now() };
    log.push(entry);
    const timer = setTimeout(() => {
      entry.endedAt = Date.now();
      response.writeHead(status, { 'Content-Type': 'application/json', ...headers });
      response.end(JSON.stringify(body));
    }, pace * latencyMs);
    response.on('close', () => {
      clearTimeout(timer);
      entry.wasAborted = !entry.endedAt;
      entry.endedAt ??= Date.now();
    });
  }

  const server = createServer((request, response) => {
    const url = new URL(request.url, 'http://127.0.0.1');
    if (url.pathname.startsWith('/api/')) return serveApi(url, response);
    const type = TYPES[extname(url.pathname)];
    readFile(join(folder, type ? basename(url.pathname) : 'index.html')).then(
      (content) => response.writeHead(200, { 'Content-Type': type ?? 'text/html' }).end(content),
      () => response.writeHead(404).end(),
    );
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, log, close };
}
