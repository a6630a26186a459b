import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';

export interface Feeder {
  host: string;
  port: number;
  /** Whether a receiver is connected. */
  connected(): boolean;
  /** Sends each line once, to the newest receiver. Lines are held back until there is one. */
  send(...lines: string[]): void;
  close(): Promise<void>;
}

/** The server end of `socketTextStream`. It outlives a job, so the resumed one finds it at the recorded port. */
export async function startFeeder(port = 0): Promise<Feeder> {
  const sockets: Socket[] = [];
  const waiting: string[] = [];
  const receiver = () => sockets.findLast((socket) => socket.writable);
  const flush = () => receiver()?.write(waiting.splice(0).join(''));
  const server = createServer({ noDelay: true }, (socket) => {
    // A killed job resets its connection.
    socket.on('error', () => socket.destroy()).resume();
    sockets.push(socket);
    flush();
  }).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return {
    host: 'localhost',
    port: (server.address() as AddressInfo).port,
    connected: () => receiver() !== undefined,
    send(...lines) {
      waiting.push(...lines.map((line) => `${line}\n`));
      flush();
    },
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
