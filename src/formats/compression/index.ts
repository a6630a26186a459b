import { BoundedOutput, type Framing } from './framing.ts';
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

/**
 * Fails with `malformed` on damage, and with `limit-exceeded` before it holds more than `limit` bytes. Snappy and lzf
 * have neither checksum nor end mark, so a cut between two blocks shows only in the content.
 */
export async function decompress(codec: Codec, bytes: Buffer, limit: number): Promise<Buffer> {
  const output = new BoundedOutput(limit);
  await FRAMINGS[codec].read(bytes, output);
  return output.toBuffer();
}

export async function compress(codec: Codec, bytes: Buffer): Promise<Buffer> {
  return FRAMINGS[codec].write(bytes);
}

/** `spark.checkpoint.compress` has no one default across versions, so the bytes decide. */
export async function decompressIfNeeded(bytes: Buffer, limit: number): Promise<Buffer> {
  const codec = detectCodec(bytes);
  return codec ? decompress(codec, bytes, limit) : bytes;
}
