// RocksDB's MANIFEST: blocks of 32 KiB, with records that each have a CRC, a 16-bit length and a type. A record, or a
// run of fragments, is one edit of the database: a series of tagged fields.
import { unlessMalformed } from '../../support/errors.ts';
import { Cursor } from '../cursor.ts';
import { slice, varint } from './varints.ts';

const BLOCK_SIZE = 32 * 1024;
const HEADER_SIZE = 7;
const [WHOLE, FIRST, MIDDLE, LAST] = [1, 2, 3, 4];

const NEW_FILE = 103;
const [END_OF_FILE_FIELDS, UNIQUE_ID] = [1, 12];
/** Any tag with this bit is followed by a length. */
const IGNORABLE = 1 << 13;
type Field = (cursor: Cursor) => unknown;
/** The comparator and new column families; log, file and sequence numbers; cursors, deleted files and family ids. */
const FIELDS_BY_TAG = new Map<number, Field[]>([
  ...[1, 201].map((tag): [number, Field[]] => [tag, [slice]]),
  ...[2, 3, 4, 9, 10, 200, 203, 300].map((tag): [number, Field[]] => [tag, [varint]]),
  [5, [varint, slice]],
  [6, [varint, varint]],
  [202, []],
]);

function* editsOf(manifest: Buffer): Generator<Buffer> {
  let fragments: Buffer[] = [];
  for (let at = 0; at + HEADER_SIZE <= manifest.length;) {
    const left = BLOCK_SIZE - (at % BLOCK_SIZE);
    if (left < HEADER_SIZE) {
      at += left;
      continue;
    }
    const [end, type] = [at + HEADER_SIZE + manifest.readUInt16LE(at + 4), manifest[at + 6]];
    const data = manifest.subarray(at + HEADER_SIZE, end);
    if (type === WHOLE) yield data;
    else if (type === FIRST) fragments = [data];
    else if (type === MIDDLE) fragments.push(data);
    else if (type === LAST) yield Buffer.concat([...fragments.splice(0), data]);
    else return;
    at = end;
  }
}

/** Its level, number, size, smallest and largest key and sequence numbers, and then tagged fields of its own. */
function readNewFile(cursor: Cursor, sessions: Map<number, bigint>): void {
  varint(cursor);
  const number = varint(cursor);
  for (const field of [varint, slice, slice, varint, varint]) field(cursor);
  for (let tag = varint(cursor); tag !== END_OF_FILE_FIELDS; tag = varint(cursor)) {
    const value = slice(cursor);
    if (tag === UNIQUE_ID && value.length >= 8) sessions.set(number, value.readBigUInt64LE());
  }
}

function readEdit(cursor: Cursor, sessions: Map<number, bigint>): void {
  while (!cursor.atEnd) {
    const tag = varint(cursor);
    const fields = FIELDS_BY_TAG.get(tag) ?? (tag & IGNORABLE ? [slice] : undefined);
    if (tag === NEW_FILE) readNewFile(cursor, sessions);
    else if (fields) for (const field of fields) field(cursor);
    else return;
  }
}

/**
 * By its number, which opening of the database wrote each SST file. That is the first half of the file's unique id; the
 * second follows from the number. RocksDB records it from 7.3 on, which is Spark 3.4.
 */
export function sessionsOfTables(manifest: Buffer): Map<number, bigint> {
  const sessions = new Map<number, bigint>();
  for (const edit of editsOf(manifest)) unlessMalformed(() => readEdit(new Cursor(edit, 'MANIFEST'), sessions));
  return sessions;
}
