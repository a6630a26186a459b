import { outlineLog, type LogOutline } from '../../../formats/write-ahead-log.ts';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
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

/** A log that has been read whole. */
export function outlinedLog(path: string, blocks: readonly Block[], { size, end, lengths }: LogOutline): DataLog {
  const lost = blocks.filter(({ segment }) => segment && lengths.get(segment.offset) !== segment.length);
  return { path, exists: true, size, end: endOfLast(blocks), tornBytes: size - end, lost };
}

async function readDataLog(snapshot: Snapshot, path: string, blocks: Block[], deep: boolean): Promise<DataLog> {
  const exists = snapshot.entry(path) !== undefined;
  if (deep && exists) return outlinedLog(path, blocks, await outlineLog((await snapshot.open(path)).chunks));
  const end = endOfLast(blocks);
  const size = exists ? await sizeOf(snapshot, path, end) : 0;
  const lost = blocks.filter(({ segment }) => segment && endOf(segment) > size);
  return { path, exists, size, end, tornBytes: 0, lost };
}

export function blocksByLog({ dataLogs }: BlockLog, blocks: readonly Block[]): Map<string, Block[]> {
  const paths = new Map([...dataLogs.keys()].map((uri) => [uri, splitRecorded(uri)?.path ?? uri]));
  return groupBy(blocks, ({ segment }) => segment && paths.get(segment.uri));
}

/** The logs that hold these blocks; with `deep`, all logs, each read whole. */
export function readDataLogs({ snapshot, layout, log }: Metadata, needed: Block[], deep: boolean): Promise<DataLog[]> {
  const byLog = blocksByLog(log, needed);
  for (const { path } of deep ? layout.dataLogs : []) byLog.set(path, byLog.get(path) ?? []);
  if (deep) snapshot.expectReads(pathsOf(layout.dataLogs));
  return inParallel(byLog, DEFAULT_CONCURRENCY, ([path, blocks]) => readDataLog(snapshot, path, blocks, deep));
}
