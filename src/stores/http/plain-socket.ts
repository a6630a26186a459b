import { connect, type Socket, type TcpNetConnectOpts } from 'node:net';
import { CkptError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';

/**
 * Left alone, Node allocates a buffer for each read of at most 64 KiB, which doubles the CPU that a download takes. Its
 * HTTP parser copies what it keeps, so all connections can read into one large buffer.
 */
const landing = Buffer.allocUnsafeSlow(MIB / 2);

/** For an HTTP agent. */
export function createConnection(options: TcpNetConnectOpts): Socket {
  const callback = (size: number): boolean => {
    // Not `push`, which may queue the bytes until they are overwritten. The parser pauses the socket itself.
    socket.emit('data', landing.subarray(0, size));
    return true;
  };
  const socket = connect({ ...options, onread: { buffer: landing, callback } });
  return socket;
}

/** A version of Node that stopped copying would otherwise damage downloads without a sign. */
export function checkIsCopy(chunk: Buffer): void {
  if (chunk.buffer !== landing.buffer) return;
  throw new CkptError('unsupported', `ckpt cannot read HTTP safely on Node.js ${process.version}`, {
    hint: 'Run it on Node.js 20, 22 or 24.',
  });
}
