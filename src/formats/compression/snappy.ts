// snappy-java's SnappyOutputStream: the magic and two version ints, then raw snappy blocks, each after its big-endian
// length. Where streams were concatenated, another header stands in the place of a length.
import { Cursor } from '../cursor.ts';
import { splitBlocks, type Framing } from './framing.ts';

const MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const VERSIONS = Buffer.of(0, 0, 0, 1, 0, 0, 0, 1);
const BLOCK_SIZE = 32 * 1024;

/** A raw block begins with its size, seven bits to a byte. */
function statedSize(block: Buffer): number {
  const cursor = new Cursor(block, 'snappy block');
  let size = 0;
  for (let shift = 0; shift < 35; shift += 7) {
    const byte = cursor.byte();
    size += (byte & 0x7f) * 2 ** shift;
    if (byte < 0x80) return size;
  }
  throw cursor.malformed('has a damaged size');
}

export const snappy: Framing = {
  magic: MAGIC,

  async read(bytes, output) {
    const { uncompressSync } = await import('snappy');
    const cursor = new Cursor(bytes, 'snappy stream');
    do {
      if (cursor.offset === 0 || bytes[cursor.offset] === MAGIC[0]) {
        cursor.expect(MAGIC, 'its header');
        if (cursor.take(VERSIONS.length).readInt32BE() < 1) throw cursor.malformed('has an unknown version');
      } else {
        const block = cursor.take(cursor.int32BE());
        output.requireRoom(statedSize(block));
        output.append(cursor.decode(() => uncompressSync(block, { asBuffer: true }) as Buffer));
      }
    } while (!cursor.atEnd);
  },

  async write(bytes) {
    const { compressSync } = await import('snappy');
    const blocks = splitBlocks(bytes, BLOCK_SIZE).flatMap((block) => {
      const packed = compressSync(block);
      const length = Buffer.alloc(4);
      length.writeInt32BE(packed.length);
      return [length, packed];
    });
    return Buffer.concat([MAGIC, VERSIONS, ...blocks]);
  },
};
