// lz4-java's LZ4BlockOutputStream. A block is the magic, a token (method | level), then the packed size, the size and
// the checksum as little-endian ints, then the data. An empty block ends a stream, and another stream may follow.
import { packedAtMost, requireRoom, splitBlocks, type Framing } from './framing.ts';

const MAGIC = Buffer.from('LZ4Block');
const STORED = 0x10;
const PACKED = 0x20;
/** A block holds at most 2 ** (10 + level) bytes. This level is Spark's 32 KiB. */
const LEVEL = 5;
const CHECKSUM_SEED = 0x9747b28c;

const maxBlockSize = (level: number): number => 2 ** (10 + level);

let checksummer: Promise<(block: Buffer) => number> | undefined;

function loadChecksummer(): Promise<(block: Buffer) => number> {
  return (checksummer ??= import('xxhash-wasm').then(async ({ default: load }) => {
    const xxhash = await load();
    return (block) => xxhash.h32Raw(block, CHECKSUM_SEED) & 0x0fffffff;
  }));
}

function littleEndian(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32LE(value, 4 * index));
  return bytes;
}

function frame(method: number, data: Buffer, size: number, checksum: number): Buffer[] {
  return [MAGIC, Buffer.of(method | LEVEL), littleEndian(data.length, size, checksum), data];
}

export const lz4: Framing = {
  magic: MAGIC,

  async *read(cursor, room) {
    const [{ uncompressSync }, checksumOf] = await Promise.all([import('lz4-napi'), loadChecksummer()]);
    for (let ended = false; !(ended && (await cursor.atEnd()));) {
      await cursor.expect(MAGIC, 'a block header');
      const header = await cursor.take(13);
      const token = header.readUInt8();
      const method = token & 0xf0;
      const [packedSize, size, checksum] = [header.readUInt32LE(1), header.readUInt32LE(5), header.readUInt32LE(9)];
      ended = size === 0;
      const sizesAgree = method === STORED ? packedSize === size : method === PACKED && ended === (packedSize === 0);
      if (!sizesAgree || size > maxBlockSize(token & 0x0f) || packedSize > packedAtMost(size)) {
        throw cursor.malformed('has a damaged block header');
      }
      requireRoom(size, room);
      const data = await cursor.take(packedSize);
      const block =
        method === STORED || ended
          ? data
          : cursor.decode(() => uncompressSync(Buffer.concat([littleEndian(size), data])));
      if (block.length !== size || checksum !== (ended ? 0 : checksumOf(block))) {
        throw cursor.malformed('has a block that fails its checksum');
      }
      yield block;
    }
  },

  async write(bytes) {
    const [{ compressSync }, checksumOf] = await Promise.all([import('lz4-napi'), loadChecksummer()]);
    const blocks = splitBlocks(bytes, maxBlockSize(LEVEL)).flatMap((block) => {
      // The library puts the size in front.
      const packed = compressSync(block).subarray(4);
      const shrank = packed.length < block.length;
      return frame(shrank ? PACKED : STORED, shrank ? packed : block, block.length, checksumOf(block));
    });
    return Buffer.concat([...blocks, ...frame(STORED, Buffer.alloc(0), 0, 0)]);
  },
};
