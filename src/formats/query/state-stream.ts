// A delta, a snapshot or a changelog: records in one of Spark's codecs. None is ever held whole.
import { hasCode } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import { ChunkCursor, type Chunks } from '../chunk-cursor.ts';
import { decompressBlocks, detectCodec, LONGEST_MAGIC } from '../compression/index.ts';
import { asNumber, asObject, asString, Fault, parseJson } from './log-text.ts';

/** Spark's blocks have 32 KiB by default, and zstd's window has 8 MiB at level 19. */
export const LARGEST_BLOCK = 8 * MIB;
/** The length -1, which stands in the place of a key's. */
const END_OF_RECORDS = Buffer.alloc(4, 0xff);

/** An error of `chunks` passes through, and so does `limit-exceeded`. */
async function withContent<Result>(
  chunks: Chunks,
  read: (blocks: AsyncGenerator<Buffer>) => Promise<Result>,
): Promise<Result | Fault> {
  const cursor = new ChunkCursor(chunks);
  try {
    const codec = detectCodec(await cursor.peek(LONGEST_MAGIC));
    if (!codec) return new Fault('is not compressed with any of Spark’s codecs');
    return await read(decompressBlocks(codec, cursor, LARGEST_BLOCK));
  } catch (error) {
    if (hasCode(error, 'malformed') && !cursor.hasSourceFailed) return new Fault(`is damaged (${error.message})`);
    throw error;
  } finally {
    await cursor.close();
  }
}

/** Reads the file through its codec. Two of the codecs can be cut between blocks, which only `hasEndMark` reveals. */
export function checkStateStream(chunks: Chunks, { hasEndMark }: { hasEndMark: boolean }): Promise<Fault | undefined> {
  return withContent(chunks, async (blocks) => {
    let end = Buffer.alloc(0);
    for await (const block of blocks) end = Buffer.concat([end, block.subarray(-4)]).subarray(-4);
    return hasEndMark && !end.equals(END_OF_RECORDS) ? new Fault('ends before its last record') : undefined;
  });
}

/** The checkpoint id of each version that a changelog builds on. It starts with two `writeUTF` strings. */
export function readLineage(chunks: Chunks): Promise<Map<number, string> | Fault> {
  return withContent(chunks, async (blocks) => {
    const content = new ChunkCursor(blocks);
    content.subject = 'changelog';
    const string = async (): Promise<string> => (await content.take((await content.take(2)).readUInt16BE())).toString();
    const items = /^v\d+$/.test(await string()) ? parseJson(await string()) : undefined;
    if (!Array.isArray(items)) return new Fault('does not say which versions it builds on');
    const fields = items.map((item) => asObject(item) ?? {});
    return new Map(fields.map((item) => [asNumber(item.version) ?? 0, asString(item.checkpointUniqueId) ?? '']));
  });
}
