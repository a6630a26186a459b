import { setImmediate } from 'node:timers/promises';
import { MIB } from '../../support/units.ts';
import { ChunkCursor } from '../chunk-cursor.ts';
import { requireRoom, type Framing } from './framing.ts';
import { lz4 } from './lz4.ts';
import { lzf } from './lzf.ts';
import { snappy } from './snappy.ts';
import { zstd } from './zstd.ts';

/** The values of `spark.io.compression.codec`. */
export const CODECS = ['lz4', 'snappy', 'zstd', 'lzf'] as const;

export type Codec = (typeof CODECS)[number];

const FRAMINGS: Record<Codec, Framing> = { lz4, snappy, zstd, lzf };

export function detectCodec(bytes: Buffer): Codec | undefined {
  return CODECS.find((codec) => FRAMINGS[codec].magic.equals(bytes.subarray(0, FRAMINGS[codec].magic.length)));
}

/** Enough of a stream's start for `detectCodec`. */
export const LONGEST_MAGIC = 8;

/** Node.js frees the native codecs' buffers only between two turns of its event loop. */
const BYTES_IN_A_TURN = MIB;

/**
 * A stream of any size, block by block. Fails with `malformed` on damage, and with `limit-exceeded` before it allocates
 * more than `room` bytes at once. Snappy and lzf have neither checksum nor end mark, so a cut between two blocks shows
 * only in the content.
 */
export async function* decompressBlocks(codec: Codec, cursor: ChunkCursor, room: number): AsyncGenerator<Buffer> {
  cursor.subject = `${codec} stream`;
  let inThisTurn = 0;
  for await (const block of FRAMINGS[codec].read(cursor, room)) {
    yield Buffer.from(block.buffer, block.byteOffset, block.length);
    if ((inThisTurn += block.length) < BYTES_IN_A_TURN) continue;
    inThisTurn = 0;
    await setImmediate();
  }
}

/** The whole content. Fails as `decompressBlocks` does, and before it holds more than `limit` bytes. */
export async function decompress(codec: Codec, bytes: Buffer, limit: number): Promise<Buffer> {
  const blocks: Buffer[] = [];
  let size = 0;
  for await (const block of decompressBlocks(codec, new ChunkCursor([bytes]), limit)) {
    requireRoom((size += block.length), limit);
    blocks.push(block);
  }
  return Buffer.concat(blocks, size);
}

export async function compress(codec: Codec, bytes: Buffer): Promise<Buffer> {
  return FRAMINGS[codec].write(bytes);
}

/** `spark.checkpoint.compress` has no one default across versions, so the bytes decide. */
export async function decompressIfNeeded(bytes: Buffer, limit: number): Promise<Buffer> {
  const codec = detectCodec(bytes);
  return codec ? decompress(codec, bytes, limit) : bytes;
}
