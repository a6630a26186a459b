import {
  parseCommittedBatch,
  parsePlannedBatch,
  parseQueryId,
  type CommittedBatch,
  type PlannedBatch,
} from '../../../formats/query/batch-logs.ts';
import { Fault } from '../../../formats/query/log-text.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { MIB } from '../../../support/units.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { holes, lastBatch, listLog, nameOf, type FaultyFile, type LogFolder } from '../../batch-log/log-folder.ts';

export const LARGEST_METADATA = 64 * MIB;

/** How far a query has come: what Spark reads of `metadata`, `offsets` and `commits` when it restarts. */
export interface Progress {
  queryId: string | undefined;
  offsets: LogFolder;
  commits: LogFolder;
  planned: number | undefined;
  committed: number | undefined;
  /** The logs skip batches as those of a query with `asyncProgressTrackingEnabled` do. */
  isSparse: boolean;
  /** The batch that a restart runs first, which is also the version of the state that it loads. */
  next: number | undefined;
  plan: PlannedBatch | undefined;
  previousPlan: PlannedBatch | undefined;
  commit: CommittedBatch | undefined;
  /** The files that were read. */
  held: Map<string, Buffer>;
  faults: FaultyFile[];
}

/** Such a query has no state, and commits just those batches whose offsets it has logged. */
function skipsBatches(snapshot: Snapshot, offsets: LogFolder, commits: LogFolder): boolean {
  const [first = 0, last = 0] = [offsets.files[0]?.batch, lastBatch(offsets)];
  const logged = new Set(offsets.files.map(({ batch }) => batch));
  const hasState = snapshot.entries.some(({ path }) => path.startsWith('state/'));
  const hasHoles = holes(offsets.files, offsets.files.length === 1 ? 0 : first, last).length > 0;
  return hasHoles && !hasState && commits.files.every(({ batch }) => logged.has(batch) || batch < first - 1);
}

export async function readProgress(snapshot: Snapshot): Promise<Progress> {
  const [offsets, commits] = [listLog(snapshot.entries, 'offsets'), listLog(snapshot.entries, 'commits')];
  const [planned, committed] = [lastBatch(offsets), lastBatch(commits)];
  const isSparse = skipsBatches(snapshot, offsets, commits);
  const before = isSparse ? offsets.files.at(-2)?.batch : undefined;
  const paths = {
    plan: `offsets/${planned ?? 0}`,
    previousPlan: `offsets/${before ?? (planned ?? 0) - 1}`,
    commit: `commits/${committed ?? 0}`,
  };
  const present = ['metadata', ...Object.values(paths)].filter((path) => snapshot.entry(path)?.kind === 'file');
  const held = await snapshot.readAll(present, LARGEST_METADATA);

  const faults: FaultyFile[] = [];
  const parse = <Value>(path: string, parser: (bytes: Buffer) => Value | Fault): Value | undefined => {
    const bytes = held.get(path);
    const value = bytes && parser(bytes);
    if (!(value instanceof Fault)) return value;
    faults.push({ path, fault: value });
    return undefined;
  };
  return {
    queryId: parse('metadata', parseQueryId),
    offsets,
    commits,
    planned,
    committed,
    isSparse,
    next: planned !== undefined && planned === committed ? planned + 1 : planned,
    plan: parse(paths.plan, parsePlannedBatch),
    previousPlan: parse(paths.previousPlan, parsePlannedBatch),
    commit: parse(paths.commit, parseCommittedBatch),
    held,
    faults,
  };
}

/** The watermark that the next batch starts with; 0 if there is none. */
export function watermarkOf({ plan, commit, planned, committed }: Progress): number {
  return Math.max(0, plan?.watermark ?? 0, planned === committed ? (commit?.nextWatermark ?? 0) : 0);
}

/** Every batch in the offset log, by its number. */
export async function readPlans(snapshot: Snapshot, { offsets }: Progress): Promise<Map<number, PlannedBatch | Fault>> {
  const files = await snapshot.readAll(pathsOf(offsets.files), LARGEST_METADATA);
  return new Map([...files].map(([path, bytes]) => [Number(nameOf(path)), parsePlannedBatch(bytes)]));
}

/** The faults of the offsets and commits that a restart does not read. */
export async function readOlderBatches(
  snapshot: Snapshot,
  { offsets, commits, held }: Progress,
): Promise<FaultyFile[]> {
  const paths = [...offsets.files, ...commits.files].map((file) => file.path).filter((path) => !held.has(path));
  return [...(await snapshot.readAll(paths, LARGEST_METADATA))].flatMap(([path, bytes]) => {
    const batch = path.startsWith('offsets/') ? parsePlannedBatch(bytes) : parseCommittedBatch(bytes);
    return batch instanceof Fault ? [{ path, fault: batch }] : [];
  });
}

/**
 * Spark fails while the newest offsets lack the ones before them. So those come last, and no part of a copy starts
 * from an older batch. Batch 0 has none before it.
 */
export function startFiles({ offsets, commits, planned = 0, held }: Progress): string[][] {
  const rest = [...(held.has('metadata') ? ['metadata'] : []), ...pathsOf(commits.files)];
  const paths = pathsOf(offsets.files);
  const stages =
    planned === 0 ? [rest, paths] : [paths.slice(-1), [...rest, ...paths.slice(0, -2)], paths.slice(-2, -1)];
  return stages.filter((stage) => stage.length > 0);
}
