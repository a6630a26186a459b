// compress-lzf's chunks: `ZV`, a type, a big-endian 16-bit length, for a packed chunk its size as well, then the data.
// Packed data is a series of literal runs (000LLLLL) and matches (LLLDDDDD, more length if LLL is 7, then DDDDDDDD).
import { Cursor } from '../cursor.ts';
import { splitBlocks, type Framing } from './framing.ts';

const MAGIC = Buffer.from('ZV');
const STORED = 0;
const PACKED = 1;
const MAX_CHUNK = 0xffff;
const MAX_LITERALS = 32;
const MAX_DISTANCE = 8192;
const MIN_MATCH = 3;
const MAX_MATCH = 264;
const LONG_MATCH = 7;

function unpack(data: Buffer, size: number): Buffer {
  const cursor = new Cursor(data, 'lzf chunk');
  const chunk = Buffer.alloc(size);
  let filled = 0;
  while (!cursor.atEnd) {
    const control = cursor.byte();
    const code = control >> 5;
    const length = code === 0 ? control + 1 : code + (code === LONG_MATCH ? cursor.byte() : 0) + 2;
    if (filled + length > size) throw cursor.malformed('is longer than it states');
    if (code === 0) {
      cursor.take(length).copy(chunk, filled);
    } else {
      const from = filled - ((control & 0x1f) << 8) - cursor.byte() - 1;
      if (from < 0) throw cursor.malformed('refers to bytes before its start');
      // A match may overlap its own output, which repeats it.
      chunk.fill(chunk.subarray(from, Math.min(from + length, filled)), filled, filled + length);
    }
    filled += length;
  }
  if (filled < size) throw cursor.malformed('is shorter than it states');
  return chunk;
}

function pack(chunk: Buffer): Buffer {
  const packed: number[] = [];
  const lastSeen = new Map<number, number>();
  let written = 0;
  const writeLiterals = (end: number): void => {
    for (const run of splitBlocks(chunk.subarray(written, end), MAX_LITERALS)) packed.push(run.length - 1, ...run);
  };
  for (let at = 0; at + MIN_MATCH <= chunk.length; at = Math.max(at + 1, written)) {
    const key = chunk.readUIntBE(at, MIN_MATCH);
    const from = lastSeen.get(key);
    lastSeen.set(key, at);
    if (from === undefined || at - from > MAX_DISTANCE) continue;
    let length = MIN_MATCH;
    while (length < MAX_MATCH && chunk[at + length] === chunk[from + length]) length++;
    writeLiterals(at);
    const [code, back] = [Math.min(length - 2, LONG_MATCH), at - from - 1];
    packed.push((code << 5) | (back >> 8), ...(code === LONG_MATCH ? [length - 2 - code] : []), back & 0xff);
    written = at + length;
  }
  writeLiterals(chunk.length);
  return Buffer.from(packed);
}

const short = (value: number): Buffer => Buffer.of(value >> 8, value & 0xff);

export const lzf: Framing = {
  magic: MAGIC,

  async *read(cursor) {
    while (!(await cursor.atEnd())) {
      await cursor.expect(MAGIC, 'a chunk header');
      const header = await cursor.take(3);
      const [type, length] = [header.readUInt8(), header.readUInt16BE(1)];
      if (type !== STORED && type !== PACKED) throw cursor.malformed('has a damaged chunk header');
      const size = type === PACKED ? (await cursor.take(2)).readUInt16BE() : length;
      const data = await cursor.take(length);
      yield type === PACKED ? unpack(data, size) : data;
    }
  },

  write(bytes) {
    const chunks = splitBlocks(bytes, MAX_CHUNK).flatMap((chunk) => {
      const packed = pack(chunk);
      return packed.length + 2 < chunk.length
        ? [MAGIC, Buffer.of(PACKED), short(packed.length), short(chunk.length), packed]
        : [MAGIC, Buffer.of(STORED), short(chunk.length), chunk];
    });
    return Buffer.concat(chunks);
  },
};
