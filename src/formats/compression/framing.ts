import { CkptError } from '../../support/errors.ts';
import { formatBytes } from '../../support/units.ts';
import type { ChunkCursor } from '../chunk-cursor.ts';

/** How one of Spark's codecs lays out a stream. */
export interface Framing {
  readonly magic: Buffer;
  /** The decompressed blocks. `room` is the most that may be allocated for one. */
  read(cursor: ChunkCursor, room: number): AsyncGenerator<Uint8Array>;
  write(bytes: Buffer): Promise<Buffer> | Buffer;
}

/** Call this with a size that the data claims, before allocating it. */
export function requireRoom(size: number, room: number): void {
  if (size > room) throw new CkptError('limit-exceeded', `the data would decompress to more than ${formatBytes(room)}`);
}

/** The most that lz4 or snappy can make of a block of this size. */
export function packedAtMost(size: number): number {
  return size + size / 6 + 32;
}

export function splitBlocks(bytes: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}
