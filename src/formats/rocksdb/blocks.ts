// A block of an SST file is followed by a byte that names its compression, and by a 32-bit checksum of both.
import { inflateRawSync } from 'node:zlib';
import { MIB } from '../../support/units.ts';
import { requireRoom } from '../compression/framing.ts';
import { decompress } from '../compression/index.ts';
import { Cursor } from '../cursor.ts';
import { varint } from './varints.ts';

export const TRAILER_SIZE = 5;
const LARGEST_INDEX = 64 * MIB;
const [CRC32C, XXH3] = [1, 4];
const [STORED, SNAPPY, ZLIB, LZ4, LZ4_HC, ZSTD] = [0, 1, 2, 4, 5, 7];

export interface BlockHandle {
  offset: number;
  /** Without the trailer. */
  size: number;
}

/** Takes a block with the byte after it. */
export type Checksum = (bytes: Buffer) => number;

let xxh3: Promise<Checksum> | undefined;

async function loadXxh3(): Promise<Checksum> {
  const hasher = await (await import('hash-wasm')).createXXHash3();
  return (bytes) => {
    const digest = hasher.init().update(bytes.subarray(0, -1)).digest('binary');
    return (Buffer.from(digest).readUInt32BE(4) ^ Math.imul(bytes.at(-1) ?? 0, 0x6b9083d9)) >>> 0;
  };
}

/** Undefined for a type that Spark has no setting for. */
export async function checksumOfType(type: number): Promise<Checksum | undefined> {
  if (type === XXH3) return (xxh3 ??= loadXxh3());
  if (type !== CRC32C) return undefined;
  const { crc32c } = await import('@node-rs/crc32');
  return (bytes) => {
    const crc = crc32c(bytes);
    return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
  };
}

export function readHandle(cursor: Cursor): BlockHandle {
  return { offset: varint(cursor), size: varint(cursor) };
}

/** Undefined for a compression that is not known here. Each known one starts with the size of the content. */
export async function unpackBlock(block: Buffer, compression: number): Promise<Buffer | undefined> {
  if (compression === STORED) return block;
  if (![SNAPPY, ZLIB, LZ4, LZ4_HC, ZSTD].includes(compression)) return undefined;
  const cursor = new Cursor(block, 'SST block');
  const size = varint(cursor);
  requireRoom(size, LARGEST_INDEX);
  const data = block.subarray(cursor.offset);
  if (compression === ZSTD) return decompress('zstd', data, LARGEST_INDEX);
  if (compression === ZLIB) return cursor.decode(() => inflateRawSync(data, { maxOutputLength: LARGEST_INDEX }));
  if (compression === SNAPPY) {
    const { uncompressSync } = await import('snappy');
    return cursor.decode(() => uncompressSync(block, { asBuffer: true }) as Buffer);
  }
  const { uncompressSync } = await import('lz4-napi');
  const sized = Buffer.concat([Buffer.alloc(4), data]);
  sized.writeUInt32LE(size);
  return cursor.decode(() => uncompressSync(sized));
}

/** A block ends with the offsets at which its keys start afresh, and with their number. */
function entriesPart(block: Buffer): Cursor {
  const cursor = new Cursor(block, 'SST block');
  const restarts = block.length < 4 ? Infinity : block.readUInt32LE(block.length - 4);
  return new Cursor(cursor.take(block.length - 4 * (restarts + 1)), 'SST block');
}

/** The values of a block by their keys. Each key gives how much of the one before it shares. */
export function readEntries(block: Buffer): Map<string, Buffer> {
  const entries = new Map<string, Buffer>();
  let key = '';
  for (const cursor = entriesPart(block); !cursor.atEnd;) {
    const [shared, own, valueSize] = [varint(cursor), varint(cursor), varint(cursor)];
    key = key.slice(0, shared) + cursor.take(own).toString('latin1');
    entries.set(key, cursor.take(valueSize));
  }
  return entries;
}

/** Where an index says that the data blocks lie. With `deltas`, values have no length, and some only a change in size. */
export function* readIndex(block: Buffer, deltas: boolean): Generator<BlockHandle> {
  let handle = { offset: 0, size: 0 };
  for (const cursor = entriesPart(block); !cursor.atEnd;) {
    const [shared, own] = [varint(cursor), varint(cursor)];
    if (!deltas) varint(cursor);
    cursor.take(own);
    if (deltas && shared > 0) {
      const zigzag = varint(cursor);
      const change = zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
      handle = { offset: handle.offset + handle.size + TRAILER_SIZE, size: handle.size + change };
    } else {
      handle = readHandle(cursor);
    }
    yield handle;
  }
}
