import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

/** A loopback server that counts the requests it has open, and those that the client gave up. */
export async function serve(handle: (request: IncomingMessage, response: ServerResponse) => void) {
  const seen = { open: 0, peak: 0, total: 0, abandoned: 0 };
  const server = createServer((request, response) => {
    seen.total++;
    seen.peak = Math.max(seen.peak, ++seen.open);
    let isOpen = true;
    const close = () => {
      if (isOpen) seen.open--;
      if (isOpen && !response.writableEnded) seen.abandoned++;
      isOpen = false;
      request.socket.off('end', close);
      server.emit('change');
    };
    // The socket's end is the earliest sign of a client that has left.
    request.socket.on('end', close);
    response.on('finish', close).on('close', close);
    handle(request, response);
    server.emit('change');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const stop = () => void server.close().closeAllConnections();
  return {
    seen,
    url: `http://127.0.0.1:${port}`,
    /** Breaks its connections and refuses new ones. */
    stop,
    restart: () => once(server.listen(port, '127.0.0.1'), 'listening'),
    async until(condition: () => boolean) {
      while (!condition()) await once(server, 'change');
    },
    [Symbol.dispose]: stop,
  };
}
