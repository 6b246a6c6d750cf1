import axios from 'axios';
import ky from 'ky';
import { Agent as NodeAgent, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { from, of } from 'rxjs';
import { Agent, fetch as undiciFetch, request } from 'undici';
import { settleAll } from '../../src';
import { collect, upTo } from '../support/promises';
import { serve } from '../support/server';

jasmine.DEFAULT_TIMEOUT_INTERVAL = 30_000;

describe('the unread body of an attempt that is retried', () => {
  const retry = { retries: 2, delayMs: 1 };
  const isOk = (response) => (response.status ?? response.statusCode) === 200;
  const refuse = (response) => (isOk(response) ? response : Promise.reject(response));

  /** Each way to be left with a body: given pools of connections, a task and its `accept`. */
  const ways = {
    'fetch, refused by accept': ({ dispatcher }) => [
      (url) => undiciFetch(url, { dispatcher }),
      isOk,
    ],
    'fetch, thrown': ({ dispatcher }) => [(url) => undiciFetch(url, { dispatcher }).then(refuse)],
    'fetch, as a cause': ({ dispatcher }) => [
      (url) =>
        undiciFetch(url, { dispatcher })
          .then(refuse)
          .catch((cause) => Promise.reject(new Error('Could not load', { cause }))),
    ],
    ky: ({ dispatcher }) => [
      (url) => ky(url, { retry: 0, fetch: () => undiciFetch(url, { dispatcher }) }),
    ],
    'undici.request': ({ dispatcher }) => [(url) => request(url, { dispatcher }), isOk],
    'axios with a stream': ({ agent }) => [
      (url) => axios.get(url, { responseType: 'stream', httpAgent: agent, proxy: false }),
    ],
    'node:http': ({ agent }) => [
      (url) => new Promise((resolve, reject) => get(url, { agent }, resolve).on('error', reject)),
      isOk,
    ],
  };

  const bodyOf = (reply) => {
    const response = reply.value ?? reply.cause ?? reply.response ?? reply;
    return response.body ?? response.data ?? response;
  };

  function pools(size: number) {
    const dispatcher = new Agent({ connections: size });
    const agent = new NodeAgent({ maxSockets: size });
    return {
      dispatcher,
      agent,
      [Symbol.dispose]: () => (agent.destroy(), void dispatcher.destroy()),
    };
  }

  /** Fails each path twice, with a page that never ends, so that only the client can free it. */
  function serveEndlessErrors() {
    const tries = new Map();
    return serve(({ url }, response) => {
      tries.set(url, (tries.get(url) ?? 0) + 1);
      if (tries.get(url) > 2) response.end('done');
      else response.writeHead(500).write('x'.repeat(100_000));
    });
  }

  it('holds no socket in settleAll(fetch, { accept, retry })', async () => {
    using server = await serveEndlessErrors();
    const outcomes = await collect(
      from(upTo(30).map((n) => `${server.url}/${n}`)).pipe(
        settleAll(fetch, { concurrency: 3, accept: ({ ok }) => ok, retry }),
      ),
    );
    expect(outcomes.map(({ value }) => value.status)).toEqual(Array(30).fill(200));
    // The server may hear of a new request before it hears that the last one was given up.
    expect(server.seen.peak).toBeLessThanOrEqual(6);
    await server.until(() => server.seen.open === 0);
  });

  for (const [name, way] of Object.entries(ways)) {
    it(`does not use up a pool of two connections: ${name}`, async () => {
      using server = await serveEndlessErrors();
      using pool = pools(2);
      const [task, accept] = way(pool);
      const bodies = [];
      // Kept, because garbage collection would free a connection too.
      const reasons = [];
      await collect(
        from(upTo(6).map((n) => `${server.url}/${n}`)).pipe(
          settleAll(task, {
            concurrency: 2,
            accept,
            retry: { ...retry, onRetry: ({ reason }) => reasons.push(reason) },
            onSettled: async ({ value }) => bodies.push(await text(bodyOf(value))),
          }),
        ),
      );
      expect([bodies, reasons.length]).toEqual([Array(6).fill('done'), 12]);
    });

    it(`can be read by onRetry, and the last one stays readable: ${name}`, async () => {
      using server = await serve((_, response) => {
        response.writeHead(500).write('page ');
        setTimeout(() => response.end(String(server.seen.total)), 20);
      });
      using pool = pools(1);
      const [task, accept] = way(pool);
      const read = (reason) => {
        const body = bodyOf(reason);
        return body.text?.() ?? text(body);
      };
      const pages = [];
      const onRetry = ({ reason }) => pages.push(read(reason));
      const [{ reason }] = await collect(
        of(server.url).pipe(settleAll(task, { accept, retry: { ...retry, onRetry } })),
      );
      expect(await Promise.all([...pages, read(reason)])).toEqual(['page 1', 'page 2', 'page 3']);
    });
  }
});
