import { FileLogReader, type EntryVisitor, type FileLogKind } from '../../formats/query/file-log.ts';
import type { Fault } from '../../formats/query/log-text.ts';
import { DEFAULT_CONCURRENCY } from '../../stores/store.ts';
import { pathsOf } from '../../stores/tree.ts';
import { inParallel } from '../../support/parallel.ts';
import { MIB } from '../../support/units.ts';
import type { Snapshot, StreamedContent } from '../folder/snapshot.ts';
import type { FaultyFile, LogFile } from './log-folder.ts';

/** A rewritten log. Its entries can be had from the original, which spares writing its text only to parse it again. */
export interface MappedLog extends StreamedContent {
  scan: (visit: EntryVisitor) => Promise<number | Fault>;
}

/** Gives the size that the log has with the visitor's paths, or why Spark cannot read it. */
export async function scanLog(
  snapshot: Snapshot,
  path: string,
  kind: FileLogKind,
  visit: EntryVisitor,
): Promise<number | Fault> {
  const reader = new FileLogReader(kind, visit);
  let size = 0;
  for await (const text of reader.read((await snapshot.open(path)).chunks)) size += Buffer.byteLength(text);
  return reader.fault ?? size;
}

/** Works on small logs side by side, and on large ones in turn to keep memory low. The results keep their order. */
export async function forEachLog<Result>(
  snapshot: Snapshot,
  files: readonly LogFile[],
  work: (file: LogFile) => Promise<Result>,
): Promise<Result[]> {
  snapshot.expectReads(pathsOf(files));
  let large: Promise<unknown> = Promise.resolve();
  return inParallel(files, DEFAULT_CONCURRENCY, (file) => {
    if ((snapshot.entry(file.path)?.size ?? 0) < 4 * MIB) return work(file);
    const turn = large.then(() => work(file));
    large = turn;
    return turn;
  });
}

/** Visits every entry of several logs, and gives those that Spark cannot read. */
export async function scanLogs(
  snapshot: Snapshot,
  files: readonly LogFile[],
  kind: FileLogKind,
  visitorFor: (file: LogFile) => EntryVisitor,
): Promise<FaultyFile[]> {
  const faults = await forEachLog(snapshot, files, async (file) => {
    const { scan } = (snapshot.content(file.path) ?? {}) as Partial<MappedLog>;
    const result = await (scan ? scan(visitorFor(file)) : scanLog(snapshot, file.path, kind, visitorFor(file)));
    return typeof result === 'number' ? [] : [{ path: file.path, fault: result }];
  });
  return faults.flat();
}
