import { posix } from 'node:path';
import { count, formatTime } from '../../support/units.ts';
import type { Finding } from '../findings.ts';
import type { Snapshot } from '../snapshot.ts';
import type { BlockLog } from './block-log.ts';
import { RESTORE } from './hints.ts';
import { logTimes, METADATA_LOG_FOLDER, splitRecorded } from './layout.ts';
import type { Loaded, Metadata } from './metadata.ts';
import { hasOwnLogClass, isEnabled, RECEIVER_LOG } from './settings.ts';

/** Even a graceful stop that has nothing to wait for leaves about this many batches unlogged. */
const UNLOGGED_AT_A_STOP = 3;

/** A run of batches that Spark will compute and that the log has no event for. */
interface Gap {
  first: number;
  /** Infinity for a gap at the end of the log. */
  last: number;
  isAtStart: boolean;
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

function gapsIn(log: BlockLog, { blocksFrom, firstBatch, checkpointTime, pendingTimes, batchInterval }: Loaded): Gap[] {
  const logged = [...log.batches.keys()].sort((left, right) => left - right);
  const gaps: Gap[] = [];
  let next = Math.min(firstBatch, ...blocksFrom.values());
  for (const time of logged) {
    if (time > next) gaps.push({ first: next, last: time - batchInterval, isAtStart: time === logged[0] });
    next = Math.max(next, time + batchInterval);
  }
  const endsEarly = next <= Math.max(checkpointTime, pendingTimes.at(-1) ?? 0);
  return endsEarly ? [...gaps, { first: next, last: Infinity, isAtStart: false }] : gaps;
}

/** A data log with records from the time of the gap that no event names. */
async function unnamedRecords(
  { snapshot, layout, log }: Metadata,
  gap: Gap,
  interval: number,
): Promise<string | undefined> {
  const ranges = new Map([...log.dataLogs].map(([uri, range]) => [splitRecorded(uri)?.path, range]));
  const newestNamed = new Map(
    layout.dataLogs.flatMap(({ path }) => (ranges.has(path) ? [[posix.dirname(path), path]] : [])),
  );
  for (const { path } of layout.dataLogs) {
    const { start, end } = logTimes(path);
    // A kill leaves records that were never acknowledged at the end of an earlier run's log.
    const isEarlier = gap.last === Infinity && path < (newestNamed.get(posix.dirname(path)) ?? '');
    if (end < gap.first - interval || start > gap.last || isEarlier) continue;
    const named = ranges.get(path) ?? { start: 0, end: 0 };
    if ((gap.isAtStart && named.start > 0) || (await sizeOf(snapshot, path, named.end + 1)) > named.end) return path;
  }
  return undefined;
}

async function lossOf(metadata: Metadata, loaded: Loaded): Promise<string | undefined> {
  const { log } = metadata;
  const from = Math.min(...loaded.blocksFrom.values());
  const cleaned = [...log.cleaned].filter((time) => time >= from).length;
  if (cleaned > 0) return `has cleaned up ${count(cleaned, 'batch', 'batches')} that ${loaded.file} still needs`;
  for (const gap of gapsIn(log, loaded)) {
    const path = await unnamedRecords(metadata, gap, loaded.batchInterval);
    if (path !== undefined) return `lacks the batch of ${formatTime(gap.first)}, and the records that ${path} holds`;
  }
  const unlogged = (loaded.checkpointTime - (log.lastAllocated ?? loaded.zeroTime)) / loaded.batchInterval;
  if (unlogged <= UNLOGGED_AT_A_STOP) return undefined;
  if (log.events === 0) return 'is empty or gone';
  // HDFS lists an open log at the length of its first record, and a copy that trusts that cuts the data logs alike.
  const wasCopiedOpen = log.lastFile !== undefined && log.lastFile.records <= 1;
  return wasCopiedOpen
    ? `ends ${count(unlogged, 'batch', 'batches')} early, like a copy of a log that was open`
    : undefined;
}

/**
 * Spark runs a batch that it finds no event for as if it had been empty. A gap alone proves no loss, though: a graceful
 * stop closes the log before its last batches, which then get no blocks.
 */
export async function checkLogGaps(metadata: Metadata): Promise<Finding[]> {
  const { loaded, log } = metadata;
  if (!loaded || loaded.blocksFrom.size === 0 || log.unreadable.length > 0) return [];
  const loss = isEnabled(loaded, RECEIVER_LOG) && !hasOwnLogClass(loaded) ? await lossOf(metadata, loaded) : undefined;
  if (loss === undefined) return [];
  const message = `The block log ${loss}. Spark would start without a word, and lose records.`;
  return [{ code: 'missing-block', severity: 'error', path: METADATA_LOG_FOLDER, message, hint: RESTORE }];
}
