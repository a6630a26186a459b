import { posix } from 'node:path';
import { outlineLog } from '../../../formats/write-ahead-log.ts';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { inParallel } from '../../../support/parallel.ts';
import { count, formatTime } from '../../../support/units.ts';
import { sizeOf } from './data-logs.ts';
import type { BlockLog } from './block-log.ts';
import { groupBy } from '../../../support/group-by.ts';
import { isKinesisStream } from './kinesis.ts';
import { logTimes, splitRecorded } from './layout.ts';
import { type Loaded, type Metadata } from './metadata.ts';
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

/** A data log that holds more than the block log's events name. */
interface Unnamed {
  path: string;
  /** The whole records after the last named one. */
  records: number;
  isWhollyUnnamed: boolean;
}

function namedRanges(log: BlockLog): Map<string | undefined, { start: number; end: number }> {
  return new Map([...log.dataLogs].map(([uri, range]) => [splitRecorded(uri)?.path, range]));
}

/** Of each stream, the newest data log that an event names and all later ones. */
function latestLogs({ layout, log }: Metadata): string[] {
  const ranges = namedRanges(log);
  const streams = groupBy(pathsOf(layout.dataLogs), (path) => posix.dirname(path));
  return [...streams.values()].flatMap((paths) =>
    paths.slice(
      Math.max(
        paths.findLastIndex((path) => ranges.has(path)),
        0,
      ),
    ),
  );
}

async function unnamedIn({ snapshot, log }: Metadata, paths: readonly string[]): Promise<Unnamed[]> {
  const ranges = namedRanges(log);
  const found = await inParallel(paths, DEFAULT_CONCURRENCY, async (path): Promise<Unnamed[]> => {
    const offset = ranges.get(path)?.end ?? 0;
    if ((await sizeOf(snapshot, path, offset + 1)) <= offset) return [];
    const { lengths } = await outlineLog((await snapshot.open(path, { offset })).chunks);
    return [{ path, records: lengths.size, isWhollyUnnamed: offset === 0 }];
  });
  return found.flat();
}

/** The blocks at the end of the data logs that the driver was never told of. */
export async function countUnreportedBlocks(metadata: Metadata): Promise<number> {
  const ranges = namedRanges(metadata.log);
  const since = logTimes(metadata.layout.metadataLogs[0]?.path ?? 'log-0-0').start;
  // An idle job keeps its last data log after the events that named it have been cleaned up.
  const paths = latestLogs(metadata).filter((path) => ranges.has(path) || logTimes(path).start >= since);
  return (await unnamedIn(metadata, paths)).reduce((total, { records }) => total + records, 0);
}

/** The data logs with records from the time of a gap that no event names. */
async function unnamedDuring(metadata: Metadata, gap: Gap, interval: number): Promise<Unnamed[]> {
  // A kill leaves records that were never acknowledged at the end of an earlier run's log.
  const candidates = gap.last === Infinity ? latestLogs(metadata) : pathsOf(metadata.layout.dataLogs);
  const paths = candidates.filter(
    (path) => logTimes(path).end >= gap.first - interval && logTimes(path).start <= gap.last,
  );
  const ranges = namedRanges(metadata.log);
  const headless = gap.isAtStart ? paths.filter((path) => (ranges.get(path)?.start ?? 0) > 0) : [];
  return [
    ...headless.map((path) => ({ path, records: 0, isWhollyUnnamed: false })),
    ...(await unnamedIn(metadata, paths)),
  ];
}

/** A stopping receiver may write its last block to a log of its own, and never report it. */
function areLastBlocks(unnamed: readonly Unnamed[]): boolean {
  const streams = new Set(unnamed.map(({ path }) => posix.dirname(path)));
  return streams.size === unnamed.length && unnamed.every((each) => each.isWhollyUnnamed && each.records === 1);
}

function earlyEnd(log: BlockLog, loaded: Loaded): string | undefined {
  const { checkpointTime, zeroTime, batchInterval } = loaded;
  const unlogged = (checkpointTime - (log.lastAllocated ?? zeroTime)) / batchInterval;
  if (unlogged <= UNLOGGED_AT_A_STOP) return undefined;
  if (log.events === 0) return 'is empty or gone';
  // HDFS lists an open log at the length of its first record, and a copy that trusts that cuts the data logs alike.
  const isNeverOpen = isEnabled(loaded, 'spark.streaming.driver.writeAheadLog.closeFileAfterWrite');
  const wasCopiedOpen = !isNeverOpen && log.lastFile !== undefined && log.lastFile.records <= 1;
  return wasCopiedOpen
    ? `ends ${count(unlogged, 'batch', 'batches')} early, like a copy of a log that was open`
    : undefined;
}

/** What the block log lacks. */
export interface LogGaps {
  /** The evidence that it has lost records, as in "the block log is empty or gone". */
  loss?: string | undefined;
  /** The data logs that hold nothing but a stopping receiver's unreported block. */
  lastBlocks: string[];
}

/**
 * Spark runs a batch that it finds no event for as if it had been empty. A gap alone proves no loss, though: a graceful
 * stop closes the log before its last batches, which then get no blocks.
 */
export async function readLogGaps(metadata: Metadata): Promise<LogGaps> {
  const { loaded, log } = metadata;
  const lastBlocks: string[] = [];
  if (!loaded || loaded.blocksFrom.size === 0 || log.unreadable.length > 0) return { lastBlocks };
  // Kinesis needs no data log, but only the block log says what to read from it again.
  const canReplay = isEnabled(loaded, RECEIVER_LOG) || loaded.streams.some(isKinesisStream);
  if (!canReplay || hasOwnLogClass(loaded)) return { lastBlocks };
  const from = Math.min(...loaded.blocksFrom.values());
  const cleaned = [...log.cleaned].filter((time) => time >= from).length;
  if (cleaned > 0) {
    return { loss: `has cleaned up ${count(cleaned, 'batch', 'batches')} that ${loaded.file} still needs`, lastBlocks };
  }
  for (const gap of gapsIn(log, loaded)) {
    const unnamed = await unnamedDuring(metadata, gap, loaded.batchInterval);
    const [first] = unnamed;
    if (first && (log.events === 0 || gap.isAtStart || !areLastBlocks(unnamed))) {
      return {
        loss: `lacks the batch of ${formatTime(gap.first)}, and the records that ${first.path} holds`,
        lastBlocks: [],
      };
    }
    lastBlocks.push(...pathsOf(unnamed));
  }
  return { loss: earlyEnd(log, loaded), lastBlocks };
}
