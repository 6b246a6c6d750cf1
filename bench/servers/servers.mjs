// Ten real limiters, each set to 20 requests a second and otherwise left at its defaults.
// `start(answer)` gives a server with a fresh quota, which replies to `/<id>` with `answer(id)`.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import fastifyRateLimit from '@fastify/rate-limit';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import Fastify from 'fastify';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { startNginx } from './nginx.mjs';

export const PER_SECOND = 20;
export const LATENCY_MS = 50;
const BURST = 10;
/** `limit_conn` has no rate, so its replies take as long as makes the same 20 a second. */
const CONNECTIONS = 5;
const CONNECTION_MS = (CONNECTIONS / PER_SECOND) * 1000;

/** The earliest that the last reply can come, for each kind of limit. */
const ideals = {
  bucket: (atOnce) => (items) => (Math.max(items - atOnce, 0) / PER_SECOND) * 1000 + LATENCY_MS,
  windows: (items) => (Math.ceil(items / PER_SECOND) - 1) * 1000 + LATENCY_MS,
  slots: (items) => Math.ceil(items / CONNECTIONS) * CONNECTION_MS,
};

export const IDEALS = `The ideal is the earliest that the last reply can come. A reply takes ${LATENCY_MS} ms.

- limit_req: the first request at once (with nodelay, the first ${BURST + 1}), then one every ${1000 / PER_SECOND} ms, and the last one's reply.
- limit_conn: rounds of ${CONNECTIONS} requests, whose replies take ${CONNECTION_MS} ms here.
- The others count in fixed windows: ${PER_SECOND} requests as each second begins, and the last ones' reply.`;

/** Replies after `ms`. A client's warm-up has `/ready`, which no limiter sees. */
const reply = (answer, ms) => async (request, response) => {
  await sleep(ms);
  response.end(answer(request.url.slice(1)));
};

async function listen(handle) {
  const server = createServer((request, response) =>
    request.url === '/ready' ? response.writeHead(204).end() : handle(request, response),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: async () => server.close().closeAllConnections(),
  };
}

const behindNginx = (zone, rule, ms) => async (answer) => {
  const upstream = await listen(reply(answer, ms));
  try {
    const nginx = await startNginx({ zone, rule, upstream: upstream.url });
    return { url: nginx.url, stop: () => nginx.stop().finally(upstream.stop) };
  } catch (error) {
    await upstream.stop();
    throw error;
  }
};

const limitReq = (flags, atOnce) => ({
  title: `nginx \`limit_req${flags}\``,
  limit: { perSecond: PER_SECOND },
  idealMs: ideals.bucket(atOnce),
  start: behindNginx(
    `limit_req_zone $binary_remote_addr zone=quota:1m rate=${PER_SECOND}r/s`,
    `limit_req zone=quota${flags}`,
    LATENCY_MS,
  ),
});

const inWindows = (title, start) => ({
  title,
  limit: { perSecond: PER_SECOND },
  idealMs: ideals.windows,
  start,
});

const expressWith = (name, headers) =>
  inWindows(`express-rate-limit, ${name} headers`, (answer) =>
    listen(
      express()
        .use(rateLimit({ limit: PER_SECOND, windowMs: 1000, ...headers }))
        .use(reply(answer, LATENCY_MS)),
    ),
  );

const expressDraft = (draft) =>
  expressWith(`draft ${draft}`, { standardHeaders: `draft-${draft}`, legacyHeaders: false });

async function startFastify(answer) {
  const app = Fastify({ forceCloseConnections: true });
  await app.register(fastifyRateLimit, { max: PER_SECOND, timeWindow: 1000 });
  app.get('/ready', { config: { rateLimit: false } }, (_, response) => response.code(204).send());
  app.get('/:id', ({ params }) => sleep(LATENCY_MS, answer(params.id)));
  return { url: await app.listen({ port: 0, host: '127.0.0.1' }), stop: () => app.close() };
}

function startFlexible(answer) {
  const limiter = new RateLimiterMemory({ points: PER_SECOND, duration: 1 });
  return listen((request, response) =>
    limiter.consume(request.socket.remoteAddress).then(
      () => reply(answer, LATENCY_MS)(request, response),
      () => response.writeHead(429).end('Too Many Requests'),
    ),
  );
}

export const servers = {
  'nginx-no-burst': limitReq('', 1),
  'nginx-burst': limitReq(` burst=${BURST}`, 1),
  'nginx-nodelay': limitReq(` burst=${BURST} nodelay`, BURST + 1),
  'nginx-conn': {
    title: `nginx \`limit_conn ${CONNECTIONS}\``,
    limit: { atOnce: CONNECTIONS },
    idealMs: ideals.slots,
    start: behindNginx(
      'limit_conn_zone $binary_remote_addr zone=quota:1m',
      `limit_conn quota ${CONNECTIONS}`,
      CONNECTION_MS,
    ),
  },
  'express-legacy': expressWith('legacy', {}),
  'express-6': expressDraft(6),
  'express-7': expressDraft(7),
  'express-8': expressDraft(8),
  fastify: inWindows('@fastify/rate-limit', startFastify),
  flexible: inWindows('rate-limiter-flexible, no headers', startFlexible),
};
