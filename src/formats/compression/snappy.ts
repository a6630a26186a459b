// snappy-java's SnappyOutputStream: the magic and two version ints, then raw snappy blocks, each after its big-endian
// length. Where streams were concatenated, another header stands in the place of a length.
import { Cursor } from '../cursor.ts';
import { packedAtMost, requireRoom, splitBlocks, type Framing } from './framing.ts';

const MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const VERSIONS = Buffer.of(0, 0, 0, 1, 0, 0, 0, 1);
const BLOCK_SIZE = 32 * 1024;
const LONGEST_SIZE = 5;

/** A raw block begins with its size, seven bits to a byte. */
function statedSize(block: Buffer): number {
  const cursor = new Cursor(block, 'snappy block');
  let size = 0;
  for (let shift = 0; shift < 7 * LONGEST_SIZE; shift += 7) {
    const byte = cursor.byte();
    size += (byte & 0x7f) * 2 ** shift;
    if (byte < 0x80) return size;
  }
  throw cursor.malformed('has a damaged size');
}

export const snappy: Framing = {
  magic: MAGIC,

  async *read(cursor, room) {
    const { uncompressSync } = await import('snappy');
    do {
      if (cursor.offset === 0 || (await cursor.peek(1))[0] === MAGIC[0]) {
        await cursor.expect(MAGIC, 'its header');
        if ((await cursor.take(VERSIONS.length)).readInt32BE() < 1) throw cursor.malformed('has an unknown version');
      } else {
        const length = (await cursor.take(4)).readInt32BE();
        const size = statedSize(await cursor.peek(LONGEST_SIZE));
        // No block shrinks to less than a 22nd, so a size that damage has changed is no reason to give up.
        if (length > packedAtMost(size) || size > 22 * length) throw cursor.malformed('has a damaged block header');
        requireRoom(size, room);
        const block = await cursor.take(length);
        yield cursor.decode(() => uncompressSync(block, { asBuffer: true }) as Buffer);
      }
    } while (!(await cursor.atEnd()));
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
