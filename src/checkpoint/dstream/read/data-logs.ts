import { outlineLog, RECORD_HEADER_BYTES } from '../../../formats/write-ahead-log.ts';
import { DEFAULT_CONCURRENCY, type OpenFile } from '../../../stores/store.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { groupBy } from '../../../support/group-by.ts';
import { inParallel } from '../../../support/parallel.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { endOf, type Block, type BlockLog } from './block-log.ts';
import { splitRecorded } from './layout.ts';
import { type Metadata } from './metadata.ts';

/** One file of `receivedData`, held against the blocks that Spark will read from it. */
export interface DataLog {
  path: string;
  exists: boolean;
  size: number;
  /** Where the last of those blocks ends. */
  end: number;
  /** How far it ends into a record. Known only if it was read whole. */
  tornBytes: number;
  lost: Block[];
}

/** An open log is listed too short, so only a read tells whether it reaches `end`. */
export async function sizeOf(snapshot: Snapshot, path: string, end: number): Promise<number> {
  const listed = snapshot.entry(path)?.size ?? 0;
  if (listed >= end || !snapshot.readsThrough(path)) return listed;
  let size = Math.max(listed - 1, 0);
  for await (const chunk of (await snapshot.open(path, size > 0 ? { offset: size } : undefined)).chunks) {
    size += chunk.length;
    if (size >= end) break;
  }
  return size;
}

function endOfLast(blocks: readonly Block[]): number {
  return blocks.reduce((last, { segment }) => Math.max(last, segment ? endOf(segment) : 0), 0);
}

/** Reads a log whole. Spark seeks to each block, so damage to one does not cost those that follow it. */
export async function scanDataLog(
  path: string,
  blocks: readonly Block[],
  chunks: OpenFile['chunks'],
): Promise<DataLog> {
  const headers = new Map(blocks.map(({ segment }) => [segment?.offset ?? 0, Buffer.alloc(RECORD_HEADER_BYTES)]));
  const waiting = [...headers].sort(([left], [right]) => right - left);
  async function* watched(): AsyncGenerator<Buffer> {
    let position = 0;
    for await (const chunk of chunks) {
      const end = position + chunk.length;
      for (let next = waiting.at(-1); next && next[0] < end; next = waiting.at(-1)) {
        const [offset, header] = next;
        chunk.copy(header, Math.max(position - offset, 0), Math.max(offset - position, 0));
        if (offset + RECORD_HEADER_BYTES > end) break;
        waiting.pop();
      }
      position = end;
      yield chunk;
    }
  }
  const { size, end } = await outlineLog(watched());
  const isLost = ({ segment }: Block): boolean =>
    segment !== undefined && (endOf(segment) > size || headers.get(segment.offset)?.readInt32BE() !== segment.length);
  // Damage before a block that is whole is not the log's end.
  const isEnd = end >= endOfLast(blocks.filter((block) => !isLost(block)));
  return {
    path,
    exists: true,
    size,
    end: endOfLast(blocks),
    tornBytes: isEnd ? size - end : 0,
    lost: blocks.filter(isLost),
  };
}

async function readDataLog(snapshot: Snapshot, path: string, blocks: Block[], deep: boolean): Promise<DataLog> {
  const exists = snapshot.entry(path) !== undefined;
  if (deep && exists) return scanDataLog(path, blocks, (await snapshot.open(path)).chunks);
  const end = endOfLast(blocks);
  const size = exists ? await sizeOf(snapshot, path, end) : 0;
  const lost = blocks.filter(({ segment }) => segment && endOf(segment) > size);
  return { path, exists, size, end, tornBytes: 0, lost };
}

/** The blocks that Spark reads from a data log, by its path. */
export function blocksByLog({ dataLogs }: BlockLog, blocks: readonly Block[]): Map<string, Block[]> {
  const paths = new Map([...dataLogs.keys()].map((uri) => [uri, splitRecorded(uri)?.path ?? uri]));
  return groupBy(blocks, ({ segment, shards }) => (segment && !shards ? paths.get(segment.uri) : undefined));
}

/** The logs that hold these blocks; with `deep`, all logs, each read whole. */
export function readDataLogs({ snapshot, layout, log }: Metadata, needed: Block[], deep: boolean): Promise<DataLog[]> {
  const byLog = blocksByLog(log, needed);
  for (const { path } of deep ? layout.dataLogs : []) byLog.set(path, byLog.get(path) ?? []);
  if (deep) snapshot.expectReads(pathsOf(layout.dataLogs));
  return inParallel(byLog, DEFAULT_CONCURRENCY, ([path, blocks]) => readDataLog(snapshot, path, blocks, deep));
}
