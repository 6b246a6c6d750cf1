import { promisify } from 'node:util';
import { Client, credentials, Metadata, Server, ServerCredentials, status } from '@grpc/grpc-js';

const method = {
  path: '/test.Items/Get',
  requestDeserialize: String,
  responseSerialize: Buffer.from,
};

function answer({ request: fault }, reply) {
  if (fault === 'none') return reply(null, 'done');
  if (fault !== 'a pushback') return reply({ code: status[fault] });
  const metadata = Metadata.fromHttp2Headers({ 'grpc-retry-pushback-ms': '120' });
  reply({ code: status.RESOURCE_EXHAUSTED, metadata });
}

async function listen(port) {
  const server = new Server();
  server.addService({ get: method }, { get: answer });
  const bind = promisify(server.bindAsync.bind(server));
  return { server, port: await bind(`127.0.0.1:${port}`, ServerCredentials.createInsecure()) };
}

export const grpc = {
  permanent: ['INVALID_ARGUMENT', 'NOT_FOUND', 'PERMISSION_DENIED'],
  transient: ['DEADLINE_EXCEEDED', 'RESOURCE_EXHAUSTED', 'ABORTED', 'UNAVAILABLE'],
  waits: { 'a pushback': 120 },
  outages: ['DEADLINE_EXCEEDED', 'UNAVAILABLE'],

  async start() {
    let current = await listen(0);
    const client = new Client(`ipv4:127.0.0.1:${current.port}`, credentials.createInsecure(), {
      'grpc.enable_retries': 0,
      'grpc.enable_http_proxy': 0,
      'grpc.initial_reconnect_backoff_ms': 100,
    });
    const request = promisify(client.makeUnaryRequest.bind(client));
    const stop = () => current.server.forceShutdown();
    return {
      call: (fault = 'none') => request(method.path, Buffer.from, String, fault),
      stop,
      restart: async () => (current = await listen(current.port)),
      [Symbol.asyncDispose]: () => (client.close(), stop()),
    };
  },
};
