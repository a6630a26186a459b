import { ChunkCursor } from '../../../formats/chunk-cursor.ts';
import { describeOffset, type DescribedOffset, type SourceOffset } from '../../../formats/query/batch-logs.ts';
import { looksLikeSourceLog } from '../../../formats/query/file-log.ts';
import { currentFiles, listLog, type LogFile, type LogFolder } from '../../batch-log/log-folder.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import type { Progress } from './progress.ts';

export interface Source {
  /** Its folder under `sources/`. */
  id: string;
  /** Whether the newest offsets have a line for it. */
  planned: boolean;
  /** Its line in the newest offsets. */
  offset: string | undefined;
  /** Its line in the offsets before those. */
  previous?: string;
  described: DescribedOffset;
  /** Set for a file source. */
  log: LogFolder | undefined;
  /** The batches of that log that make up the query's last planned batch: those after `from`, up to `to`. */
  from: number;
  to: number;
}

export type FileSource = Source & { log: LogFolder };

export function isFileSource(source: Source): source is FileSource {
  return source.log !== undefined;
}

function logOffsetOf(offset: string | undefined): number {
  const described = describeOffset(offset ?? '');
  return described.type === 'files' ? described.logOffset : -1;
}

/** The version of its Delta table that a restart reads first: an uncommitted batch is run again from its start. */
export function deltaVersionOf({ offset, previous }: Source, { planned, next }: Progress): string | undefined {
  const start = describeOffset((next === planned ? previous : offset) ?? '');
  return start.type === 'delta' ? start.tableVersion : undefined;
}

async function holdsFileLog(snapshot: Snapshot, log: LogFolder): Promise<boolean> {
  if (log.files.some((file) => file.compact)) return true;
  const [first] = log.files;
  if (!first) return false;
  const cursor = new ChunkCursor((await snapshot.open(first.path)).chunks);
  return looksLikeSourceLog(await cursor.peek(64).finally(() => cursor.close()));
}

interface Line extends SourceOffset {
  previous: string | undefined;
}

/**
 * Line N of the offsets belongs to `sources/N`, unless the query uses one stream twice (`df.union(df)`): Spark then
 * repeats its line, and gives it one folder.
 */
function withoutRepeats(lines: readonly Line[], fileLogs: ReadonlyMap<string, LogFolder>): readonly Line[] {
  const lacksLog = (line: Line, index: number): boolean =>
    logOffsetOf(line.offset) >= 0 && !fileLogs.has(line.name ?? String(index));
  if (!lines.some(lacksLog)) return lines;
  const distinct = [...new Map(lines.map((line) => [JSON.stringify(line), line])).values()];
  return distinct.some(lacksLog) ? lines : distinct;
}

export async function readSources(snapshot: Snapshot, { plan, previousPlan }: Progress): Promise<Source[]> {
  const entries = snapshot.entries.filter((entry) => entry.path.startsWith('sources/'));
  const logOf = (id: string): LogFolder => listLog(entries, `sources/${id}`, { compacts: true });
  const fileLogs = new Map<string, LogFolder>();
  for (const id of new Set(entries.flatMap((entry) => /^sources\/([^/]+)\//.exec(entry.path)?.[1] ?? []))) {
    if (await holdsFileLog(snapshot, logOf(id))) fileLogs.set(id, logOf(id));
  }

  const lines = (plan?.sources ?? []).map((line, index): Line => {
    const earlier = previousPlan?.sources.find(({ name }, at) =>
      name === undefined ? at === index : name === line.name,
    );
    return { ...line, previous: earlier?.offset };
  });
  const sources = withoutRepeats(lines, fileLogs).map(({ name, offset, previous }, index): Source => {
    const id = name ?? String(index);
    const described = describeOffset(offset ?? '');
    const log = described.type === 'files' ? logOf(id) : fileLogs.get(id);
    return {
      id,
      planned: true,
      offset,
      previous,
      described,
      log,
      from: logOffsetOf(previous),
      to: logOffsetOf(offset),
    };
  });
  for (const [id, log] of fileLogs) {
    if (sources.some((source) => source.id === id)) continue;
    sources.push({ id, planned: false, offset: undefined, described: { type: 'unknown' }, log, from: -1, to: -1 });
  }
  return sources;
}

/** The files that a restart reads: the current ones, and those of the last planned batch. */
export function filesReadOnRestart({ log, from, to }: FileSource): LogFile[] {
  const current = new Set(currentFiles(log).files);
  return log.files.filter((file) => current.has(file) || (file.batch > from && file.batch <= to && from >= 0));
}
