import { json } from 'node:stream/consumers';
import OpenAI from 'openai';
import { serve } from '../../support/server';

const replies = {
  insufficient_quota: [429],
  rate_limit_exceeded: [429, { 'retry-after-ms': '120' }],
  server_error: [500],
  overloaded: [503],
};

export const openai = {
  permanent: ['insufficient_quota'],
  transient: ['server_error', 'overloaded'],
  waits: { rate_limit_exceeded: 120 },
  outages: ['rate_limit_exceeded', 'overloaded'],

  async start() {
    const server = await serve(async (request, response) => {
      const { input: code } = await json(request);
      const [status, headers] = replies[code] ?? [200];
      response
        .writeHead(status, { 'content-type': 'application/json', ...headers })
        .end(JSON.stringify(code ? { error: { message: 'No', code } } : {}));
    });
    const client = new OpenAI({ baseURL: server.url, apiKey: 'dummy', maxRetries: 0 });
    const call = (input = '') => client.responses.create({ model: 'any', input });
    return { ...server, call, [Symbol.asyncDispose]: server.stop };
  },
};
