// An SST file is data blocks, a filter, an index of the data blocks, properties, an index of those last three, and a
// footer. So it can only be read from its end.
import { CkptError, hasCode } from '../../support/errors.ts';
import { Cursor } from '../cursor.ts';
import { Fault } from '../query/log-text.ts';
import {
  checksumOfType,
  readEntries,
  readHandle,
  readIndex,
  TRAILER_SIZE,
  unpackBlock,
  type BlockHandle,
  type Checksum,
} from './blocks.ts';
import { varint } from './varints.ts';

const FOOTER_SIZE = 53;
const MAGIC = Buffer.from('f7cff485b741e288', 'hex');
const NEWEST_FORMAT = 7;
/** From this format on, a checksum also depends on where its block lies, and the footer no longer names the index. */
const SALTED_FORMAT = 6;

/** What tells an SST file from every other. */
export interface TableId {
  number: number;
  /** The low 64 bits of the id of the session that wrote it. */
  session: bigint;
}

export interface CheckedTable {
  id: TableId | undefined;
  /** Whether every block was held against its checksum. */
  isWhollyChecked: boolean;
}

interface Footer {
  checksum: Checksum;
  salt: number;
  metaIndex: BlockHandle;
  index: BlockHandle | undefined;
}

/** The last bytes of a file, and where in the file they start. */
interface Tail {
  bytes: Buffer;
  start: number;
}

async function readFooter({ bytes, start }: Tail): Promise<Footer | undefined> {
  const footer = bytes.subarray(-FOOTER_SIZE);
  const [format, checksum] = [footer.readUInt32LE(FOOTER_SIZE - 12), await checksumOfType(footer.readUInt8())];
  if (!checksum || format < 2 || format > NEWEST_FORMAT) return undefined;
  if (format < SALTED_FORMAT) {
    const cursor = new Cursor(footer.subarray(1), 'SST footer');
    return { checksum, salt: 0, metaIndex: readHandle(cursor), index: readHandle(cursor) };
  }
  const size = footer.readUInt32LE(13);
  const offset = start + bytes.length - FOOTER_SIZE - TRAILER_SIZE - size;
  return { checksum, salt: footer.readUInt32LE(9), metaIndex: { offset, size }, index: undefined };
}

/** Holds the blocks that lie in a tail against their checksums. */
class BlockChecker {
  passedOver = false;

  constructor(
    private readonly tail: Tail,
    private readonly footer: Footer,
  ) {}

  /** The block with the byte after it, if it lies in the tail. */
  check({ offset, size }: BlockHandle): Buffer | undefined {
    const { bytes, start } = this.tail;
    const damaged = (how: string): CkptError => new CkptError('malformed', `the block at byte ${offset} ${how}`);
    const end = offset - start + size + 1;
    if (offset < 0 || size < 0 || end + 4 > bytes.length) throw damaged('lies outside the file');
    if (offset < start) return void (this.passedOver = true);
    const { checksum, salt } = this.footer;
    const block = bytes.subarray(offset - start, end);
    const place = salt === 0 ? 0 : salt ^ (offset + Math.floor(offset / 2 ** 32));
    if ((checksum(block) + place) >>> 0 !== bytes.readUInt32LE(end)) throw damaged('fails its checksum');
    return block;
  }

  async read(handle: BlockHandle | undefined): Promise<Buffer | undefined> {
    const block = handle && this.check(handle);
    const content = block && (await unpackBlock(block.subarray(0, -1), block.at(-1) ?? 0));
    if (!content) this.passedOver = true;
    return content;
  }
}

/** A session's id is twenty digits of base 36: 62 of its low bits in the last twelve, and two more in the first eight. */
function idOf(properties: ReadonlyMap<string, Buffer>): TableId | undefined {
  const session = properties.get('rocksdb.creating.session.identity')?.toString('latin1') ?? '';
  const number = properties.get('rocksdb.original.file.number');
  if (!number || !/^[\dA-Z]{20}$/.test(session)) return undefined;
  const digits = (from: number, to: number): bigint => BigInt(parseInt(session.slice(from, to), 36));
  const low = BigInt.asUintN(62, digits(8, 14) * 36n ** 6n + digits(14, 20));
  return { number: varint(new Cursor(number, 'SST property')), session: low | BigInt.asUintN(64, digits(0, 8) << 62n) };
}

async function checkBlocks(tail: Tail, footer: Footer): Promise<CheckedTable> {
  const blocks = new BlockChecker(tail, footer);
  const entriesAt = async (handle: BlockHandle | undefined): Promise<Map<string, Buffer>> => {
    const block = await blocks.read(handle);
    return block ? readEntries(block) : new Map<string, Buffer>();
  };
  const handles = new Map<string, BlockHandle>();
  for (const [name, value] of await entriesAt(footer.metaIndex)) {
    const handle = readHandle(new Cursor(value, 'SST block'));
    blocks.check(handle);
    handles.set(name, handle);
  }
  const properties = await entriesAt(handles.get('rocksdb.properties'));
  const index = await blocks.read(footer.index ?? handles.get('rocksdb.index'));
  // Spark has no setting for another kind of index than the first.
  const isPlain = properties.get('rocksdb.block.based.table.index.type')?.[0] === 0;
  const deltas = properties.get('rocksdb.index.value.is.delta.encoded')?.[0] === 1;
  if (index && isPlain) for (const handle of readIndex(index, deltas)) blocks.check(handle);
  return { id: idOf(properties), isWhollyChecked: isPlain && !blocks.passedOver };
}

/** Checks the footer of an SST file, and every block that lies in the given end of it. */
export async function checkTable(tail: Tail): Promise<CheckedTable | Fault> {
  if (tail.bytes.length < FOOTER_SIZE || !tail.bytes.subarray(-MAGIC.length).equals(MAGIC)) {
    return new Fault('does not end as an SST file does');
  }
  try {
    const footer = await readFooter(tail);
    if (footer) return await checkBlocks(tail, footer);
  } catch (error) {
    if (hasCode(error, 'malformed')) return new Fault(`is damaged (${error.message})`);
    if (!hasCode(error, 'limit-exceeded')) throw error;
  }
  return { id: undefined, isWhollyChecked: false };
}
