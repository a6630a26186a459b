// The codecs of Kafka's record batches. Each client library frames them in its own way, and the broker passes that on.
import { gunzipSync } from 'node:zlib';
import { MIB } from '../../support/units.ts';
import { decompress, detectCodec } from '../compression/index.ts';

const LARGEST_BATCH = 256 * MIB;

/** By the number in a batch's attributes. */
export const BATCH_CODECS: Readonly<Record<number, (bytes: Buffer) => Promise<Buffer>>> = {
  1: (bytes) => Promise.resolve(gunzipSync(bytes, { maxOutputLength: LARGEST_BATCH })),
  // Java's client writes snappy-java's stream, and librdkafka one bare block.
  2: async (bytes) =>
    detectCodec(bytes) === 'snappy'
      ? decompress('snappy', bytes, LARGEST_BATCH)
      : ((await import('snappy')).uncompressSync(bytes, { asBuffer: true }) as Buffer),
  3: async (bytes) => (await import('lz4-napi')).decompressFrameSync(bytes),
  4: (bytes) => decompress('zstd', bytes, LARGEST_BATCH),
};
