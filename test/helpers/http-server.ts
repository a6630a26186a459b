import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { createServer as createTlsServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';

/** An HTTP server on a loopback address, on a free port unless one is given. */
export async function listen(
  handler: RequestListener,
  { ip = '127.0.0.1', port = 0, tls }: { ip?: string; port?: number; tls?: ServerOptions } = {},
) {
  const server = (tls ? createTlsServer(tls, handler) : createServer(handler)).listen(port, ip);
  await once(server, 'listening');
  const bound = (server.address() as AddressInfo).port;
  return {
    port: bound,
    authority: `${ip}:${bound}`,
    origin: `${tls ? 'https' : 'http'}://${ip}:${bound}`,
    async stop() {
      server.close().closeAllConnections();
    },
  };
}
