// The example's API and its static files, on loopback.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, extname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createMessages } from './messages.mjs';
import { answerForRecords } from './records.mjs';
import { createUploads } from './uploads.mjs';
import { answerForUsers } from './users.mjs';

const TYPES = { '.js': 'text/javascript', '.css': 'text/css' };

/** Serves the built application in `folder`. `log` gets an entry for each request to the API. */
export async function startServer(folder, options = {}) {
  const { port = 0, latencyMs = 700, bytesPerSecond = 6e6 } = options;
  const uploads = createUploads(bytesPerSecond);
  const answerForMessages = createMessages();
  const log = [];
  const openRequests = new Set();

  function replyTo(url, method, entry) {
    if (url.pathname.startsWith('/api/messages')) return answerForMessages(url, method);
    if (url.pathname === '/api/users') {
      entry.ids = url.searchParams.getAll('ids').map(Number);
      return answerForUsers(entry.ids);
    }
    const tries = log.filter(({ path }) => path === url.pathname).length;
    return answerForRecords(url, tries % 2 === 1);
  }

  async function answer(url, request, entry) {
    if (url.pathname === '/api/files') {
      entry.name = url.searchParams.get('name') ?? '';
      return uploads.receive(entry.name, request, entry);
    }
    const reply = replyTo(url, request.method, entry);
    await sleep(reply.pace * latencyMs, undefined, { ref: false });
    return reply;
  }

  function serveApi(url, request, response) {
    const entry = { path: url.pathname, open: openRequests.size + 1, startedAt: Date.now() };
    log.push(entry);
    openRequests.add(entry);
    response.on('close', () => {
      entry.wasAborted = openRequests.delete(entry);
      entry.endedAt ??= Date.now();
    });
    answer(url, request, entry).then(
      ({ status = 200, headers, body = {} }) => {
        if (!openRequests.delete(entry)) return;
        Object.assign(entry, { status, endedAt: Date.now() });
        response.writeHead(status, { 'Content-Type': 'application/json', ...headers });
        response.end(JSON.stringify(body));
      },
      // The client hung up in the middle of the body.
      () => response.destroy(),
    );
  }

  /** PUT takes the upload API down, DELETE brings it back, and any method tells whether it is down. */
  function serveOutage({ method }, response) {
    if (method === 'PUT' || method === 'DELETE') uploads.isDown = method === 'PUT';
    response.end(JSON.stringify(uploads.isDown));
  }

  function serveFile({ pathname }, response) {
    const type = TYPES[extname(pathname)];
    readFile(join(folder, type ? basename(pathname) : 'index.html')).then(
      (content) => response.writeHead(200, { 'Content-Type': type ?? 'text/html' }).end(content),
      () => response.writeHead(404).end(),
    );
  }

  const server = createServer((request, response) => {
    const url = new URL(request.url, 'http://127.0.0.1');
    if (url.pathname === '/api/outage') serveOutage(request, response);
    else if (url.pathname.startsWith('/api/')) serveApi(url, request, response);
    else serveFile(url, response);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, log, close };
}
