import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';

export interface Strike {
  fault: 'reset' | 'stall' | 'flip';
  /** `up` is towards the server. */
  way: 'up' | 'down';
  /** The fault strikes this far into the first connection that gets so far, or at the answer to this text. */
  at: number | string;
}

/** A TCP proxy on the same port of another loopback address. It deals the strikes that are pushed on `due`, in order. */
export async function startFaultySocket(front: string, back: string, port: number) {
  const due: Strike[] = [];
  const sockets = new Set<Socket>();
  const server = createServer((client) => {
    const upstream = connect(port, back);
    let isAsked = false;
    for (const [way, from, to] of [
      ['up', client, upstream],
      ['down', upstream, client],
    ] as const) {
      let passed = 0;
      sockets.add(from.on('error', () => to.destroy()).on('end', () => to.end()));
      from.on('data', (chunk: Buffer) => {
        const { fault, way: struckWay, at } = due[0] ?? {};
        if (way === 'up' && typeof at === 'string') isAsked ||= chunk.includes(at);
        const offset = typeof at === 'number' ? at - passed : isAsked ? 0 : -1;
        passed += chunk.length;
        if (way === struckWay && offset >= 0 && offset < chunk.length) {
          due.shift();
          isAsked = false;
          if (fault === 'reset') return void [client, upstream].forEach((socket) => socket.resetAndDestroy());
          if (fault === 'stall') return void from.pause();
          chunk[offset] ^= 1;
        }
        to.write(chunk);
      });
    }
  }).listen(port, front);
  await once(server, 'listening');
  return {
    due,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
