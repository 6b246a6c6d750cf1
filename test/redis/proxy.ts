import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** A loopback stand-in for the network to Redis, which can be slow, lose replies and break. */
export async function proxyTo(redisPort: number, roundTripMs = 0) {
  const sockets = new Set<Socket>();
  const faults = { refusesConnections: false, losesReplies: false };

  const server = createServer((near) => {
    if (faults.refusesConnections) return void near.destroy();
    const far = connect(redisPort, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      const later = (pass) => (roundTripMs ? setTimeout(pass, roundTripMs / 2) : pass());
      sockets.add(from.setNoDelay());
      from.on(
        'data',
        (data) => (from === far && faults.losesReplies) || later(() => to.write(data)),
      );
      from.on('close', () => (sockets.delete(from), later(() => to.end())));
      from.on('error', () => undefined);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const breakConnections = () => sockets.forEach((socket) => socket.destroy());
  return Object.assign(faults, {
    port: (server.address() as AddressInfo).port,
    breakConnections,
    [Symbol.dispose]: () => (server.close(), breakConnections()),
  });
}
