import type { Fault } from '../../formats/query/log-text.ts';
import type { Entry } from '../../stores/store.ts';

export interface LogFile {
  batch: number;
  path: string;
  /** It repeats the entries of every earlier batch. */
  compact: boolean;
}

/** A folder with a file for each batch: `offsets`, `commits`, `sources/0` or `_spark_metadata`. */
export interface LogFolder {
  path: string;
  /** Oldest first. */
  files: LogFile[];
  /** Its other files, but for Hadoop's checksums. */
  others: string[];
}

/** A file that Spark cannot read. */
export interface FaultyFile {
  path: string;
  fault: Fault;
}

const BATCH_NAME = /^(0|[1-9]\d{0,14})(\.compact)?$/;

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** The file that a path stands for: itself, or the one whose hidden checksum it is. */
export function withoutSidecar(path: string): string {
  return path.replace(/(^|\/)\.([^/]+)\.crc$/, '$1$2');
}

export function listLog(entries: readonly Entry[], path: string, { compacts = false } = {}): LogFolder {
  const log: LogFolder = { path, files: [], others: [] };
  for (const entry of entries) {
    if (entry.kind !== 'file' || !entry.path.startsWith(`${path}/`)) continue;
    const name = entry.path.slice(path.length + 1);
    if (name.includes('/') || withoutSidecar(name) !== name) continue;
    const [, batch, suffix] = BATCH_NAME.exec(name) ?? [];
    if (batch === undefined || (suffix !== undefined && !compacts)) log.others.push(entry.path);
    else log.files.push({ batch: Number(batch), path: entry.path, compact: suffix !== undefined });
  }
  log.files.sort((left, right) => left.batch - right.batch);
  return log;
}

export function lastBatch(log: LogFolder): number | undefined {
  return log.files.at(-1)?.batch;
}

export type BatchRange = readonly [first: number, last: number];

/** The batches from `first` to `last` that none of the sorted files is for. */
export function holes(files: readonly LogFile[], first: number, last: number): BatchRange[] {
  const found: BatchRange[] = [];
  let expected = first;
  for (const batch of [...files.map((file) => file.batch).filter((id) => id >= first && id <= last), last + 1]) {
    if (batch > expected) found.push([expected, batch - 1]);
    expected = batch + 1;
  }
  return found;
}

/** The files from which Spark learns all that a compacting log holds: the last compaction, and each batch since. */
export function currentFiles(log: LogFolder): { files: LogFile[]; missing: BatchRange[] } {
  const last = lastBatch(log);
  if (last === undefined) return { files: [], missing: [] };
  const [newest, previous] = log.files.filter((file) => file.compact).reverse();
  // Spark takes the interval from the two newest compactions. With fewer, it is a setting that no file records.
  const interval = newest && previous ? newest.batch - previous.batch : undefined;
  const first = interval ? Math.max(0, Math.floor((last + 1) / interval) * interval - 1) : (newest?.batch ?? 0);
  const files = log.files.filter(({ batch, compact }) => batch >= first && compact === (!!newest && batch === first));
  return { files, missing: holes(files, first, last) };
}

/** What a copy of a growing log takes. Spark is about to delete older files, and infers its interval from two compactions. */
export function filesSincePreviousCompaction(log: LogFolder): LogFile[] {
  const first = log.files.filter((file) => file.compact).at(-2)?.batch ?? 0;
  return log.files.filter((file) => file.batch >= first);
}

/** Whether a log that compacts could end at this batch. */
export function isWholeUpTo(log: LogFolder, batch: number): boolean {
  const earlier = { ...log, files: log.files.filter((file) => file.batch <= batch) };
  return (lastBatch(earlier) ?? -1) === batch && currentFiles(earlier).missing.length === 0;
}
