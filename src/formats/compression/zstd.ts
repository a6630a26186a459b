// Zstandard frames (RFC 8878). The decoder checks neither sizes nor checksums and allocates whatever window a header
// asks for, so the frames are walked here first.
import type { ChunkCursor } from '../chunk-cursor.ts';
import { requireRoom, splitBlocks, type Framing } from './framing.ts';

const MAGIC = Buffer.of(0x28, 0xb5, 0x2f, 0xfd);
const SKIPPABLE_MAGIC = 0x184d2a5;
const MAX_BLOCK_SIZE = 128 * 1024;
/** RFC 8878 asks every decoder for this much. A block does not say how little it holds, so small content may need it too. */
const USUAL_WINDOW = 8 * 1024 * 1024;
const RUN_BLOCK = 1;
const COMPRESSED_BLOCK = 2;
/** What holding even an empty block takes. */
const LEAST_BLOCK_COST = 256;

interface FrameHeader {
  /** How far back a match can reach. */
  window: number;
  size: number | undefined;
  hasChecksum: boolean;
}

interface Block {
  /** With its header. */
  bytes: Buffer;
  /** The most that it can decompress to. */
  bound: number;
  isLast: boolean;
}

async function readFrameHeader(cursor: ChunkCursor): Promise<FrameHeader> {
  const flags = await cursor.unsignedLE(1);
  if (flags & 0x08) throw cursor.malformed('has a damaged frame header');
  const windowCode = flags & 0x20 ? undefined : await cursor.unsignedLE(1);
  if ((await cursor.unsignedLE((1 << (flags & 3)) >> 1)) !== 0) throw cursor.malformed('needs a dictionary');
  const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : Number(windowCode === undefined);
  const size = sizeBytes ? (await cursor.unsignedLE(sizeBytes)) + (sizeBytes === 2 ? 256 : 0) : undefined;
  const window = windowCode === undefined ? (size ?? 0) : 2 ** (7 + (windowCode >> 3)) * (8 + (windowCode & 7));
  return { window, size, hasChecksum: (flags & 0x04) !== 0 };
}

async function readBlock(cursor: ChunkCursor): Promise<Block> {
  const start = await cursor.peek(3);
  if (start.length < 3) throw cursor.malformed('is cut short');
  const header = start.readUIntLE(0, 3);
  const [type, size] = [(header >> 1) & 3, header >> 3];
  if (type > COMPRESSED_BLOCK || size > MAX_BLOCK_SIZE) throw cursor.malformed('has a damaged block header');
  const bytes = await cursor.take(3 + (type === RUN_BLOCK ? 1 : size));
  return { bytes, bound: type === COMPRESSED_BLOCK ? MAX_BLOCK_SIZE : size, isLast: (header & 1) === 1 };
}

/** Reads ahead until the blocks could fill the stated window. A frame that ends before that needs only a smaller one. */
async function readFirstBlocks(cursor: ChunkCursor, stated: number, room: number): Promise<[Block[], window: number]> {
  const blocks: Block[] = [];
  let bound = 0;
  do {
    const block = await readBlock(cursor);
    blocks.push(block);
    bound += Math.max(block.bound, LEAST_BLOCK_COST);
    requireRoom(Math.min(stated, bound), Math.max(room, USUAL_WINDOW));
  } while (bound < stated && !blocks.at(-1)?.isLast);
  return [blocks, Math.min(stated, bound)];
}

/** A frame header that states nothing but a window of at least this size. */
function plainHeader(window: number): Buffer {
  const exponent = Math.ceil(Math.log2(Math.max(window, MAX_BLOCK_SIZE))) - 10;
  return Buffer.of(...MAGIC, 0, exponent << 3);
}

async function* readFrame(cursor: ChunkCursor, room: number): AsyncGenerator<Uint8Array> {
  const { Decompress } = await import('fzstd');
  const frame = await readFrameHeader(cursor);
  const hash = frame.hasChecksum ? (await (await import('xxhash-wasm')).default()).create64() : undefined;
  const [first, window] = await readFirstBlocks(cursor, frame.window, room);
  const decoded: Uint8Array[] = [];
  const decoder = new Decompress((block) => decoded.push(block));
  decoder.push(plainHeader(window));
  let size = 0;
  for (let index = 0, ended = false; !ended; index++) {
    const { bytes, isLast } = first[index] ?? (await readBlock(cursor));
    cursor.decode(() => void decoder.push(bytes, isLast));
    for (const block of decoded.splice(0)) {
      hash?.update(block);
      size += block.length;
      yield block;
    }
    ended = isLast;
  }
  if (size !== (frame.size ?? size)) throw cursor.malformed('has a frame of another size than it states');
  if (hash && Number(hash.digest() & 0xffffffffn) !== (await cursor.unsignedLE(4))) {
    throw cursor.malformed('fails its checksum');
  }
}

export const zstd: Framing = {
  magic: MAGIC,

  async *read(cursor, room) {
    do {
      const magic = await cursor.take(MAGIC.length);
      if (magic.equals(MAGIC)) yield* readFrame(cursor, room);
      else if (magic.readUInt32LE() >>> 4 === SKIPPABLE_MAGIC) await cursor.skip(await cursor.unsignedLE(4));
      else throw cursor.malformed('lacks a frame header');
    } while (!(await cursor.atEnd()));
  },

  /** As raw blocks, which every decoder reads. Only a DStream's checkpoint files are written, and Spark soon renews them. */
  write(bytes) {
    const blocks = bytes.length > 0 ? splitBlocks(bytes, MAX_BLOCK_SIZE) : [bytes];
    const framed = blocks.flatMap((block, index) => {
      const header = Buffer.alloc(3);
      header.writeUIntLE((block.length << 3) | Number(index === blocks.length - 1), 0, 3);
      return [header, block];
    });
    return Buffer.concat([plainHeader(MAX_BLOCK_SIZE), ...framed]);
  },
};
