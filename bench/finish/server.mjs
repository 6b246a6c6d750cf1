// What the rows' servers share: slots that they enforce, a count of requests, and checkable answers.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

export const numbers = (count) => Array.from({ length: count }, (_, n) => n);
export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** 50 to 150 ms, evenly spread, and the same for every contestant. */
export const latencyMs = (id) => 50 + ((id * 37) % 101);

export const TOO_MANY = { status: 429 };

/** Serves `limit` requests at once, and refuses any more. */
export function slots(limit) {
  let busy = 0;
  return async (serve) => {
    if (busy === limit) return TOO_MANY;
    busy++;
    try {
      return await serve();
    } finally {
      busy--;
    }
  };
}

/** The servers of one run of one contestant. */
export class Site {
  requests = 0;
  /** Part of every answer, so that a contestant can have one only from the server. */
  #secret = randomUUID().slice(0, 8);
  #cleanups = [];

  answer(id) {
    return `${id}:${this.#secret}`;
  }

  async answerAfter(ms, id) {
    await sleep(ms);
    return { body: this.answer(id) };
  }

  /** Serves `handle(input) => { status, headers, body }` on loopback, and returns its URL. */
  async listen(handle) {
    const server = createServer(async (request, response) => {
      if (request.url === '/warm-up') return response.end('null');
      this.requests++;
      const input = request.method === 'POST' ? await json(request) : Number(request.url.slice(1));
      const { status = 200, headers, body = null } = await handle(input);
      response.writeHead(status, headers).end(JSON.stringify(body));
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    this.onClose(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${server.address().port}`;
  }

  onClose(cleanup) {
    this.#cleanups.push(cleanup);
  }

  async close() {
    for (const cleanup of this.#cleanups.toReversed()) await cleanup();
  }
}
