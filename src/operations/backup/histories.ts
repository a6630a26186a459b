import { descendsFrom, lastBatchWritten, stateFolders, type Identity } from '../../checkpoint/kinds/identity.ts';
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { sha256 } from '../../containers/repository/cipher.ts';
import type { HistoryRecord, StoredJob } from '../../containers/repository/manifest.ts';
import { groupBy } from '../../support/group-by.ts';

// A history is the backups of one job from one start on, wherever the job has run.

/** What places a backup in a history. */
export interface Member {
  id: string;
  time: string;
  source: string;
  kind: StoredJob['kind'];
  /** As it was known when the backup was taken. */
  resumable: boolean;
  stateFolders: string[];
  history: HistoryRecord;
}

/** A checkpoint that is to join a history. */
export interface Newcomer {
  time: number;
  source: string;
  kind: StoredJob['kind'];
  snapshot: Snapshot;
  identity: Identity | undefined;
  resumable: boolean;
}

/** Clocks that differ by less are both taken to be right. */
const CLOCK_SLACK = 5 * 60_000;

export function isLater(time: number, than = Date.now()): boolean {
  return time > than + CLOCK_SLACK;
}

/** Each history's backups in the order given. The history of the last one comes last. */
export function byHistory<Backup extends Member>(backups: readonly Backup[]): Backup[][] {
  const newestFirst = groupBy(backups.toReversed(), ({ history }) => history.id);
  return [...newestFirst.values()].map((members) => members.reverse()).reverse();
}

/** The backup that a history stands at. What a forced one says of itself may be wrong. */
function headsOf<Backup extends Member>(backups: readonly Backup[]): Backup[] {
  return byHistory(backups).flatMap((members) => members.findLast(({ resumable }) => resumable) ?? members.slice(-1));
}

/** The backup that the newcomer carries on from, or undefined if it begins a history. */
export async function predecessorOf<Backup extends Member>(
  newcomer: Newcomer,
  backups: readonly Backup[],
): Promise<Backup | undefined> {
  const { identity, source, kind, snapshot } = newcomer;
  const heads = headsOf(backups).filter((head) => head.kind === kind);
  const here = heads.filter((head) => head.source === source).reverse();
  // A good backup of an unknown job must never be counted, or dropped, as one of a known job.
  if (!identity) return here.find((head) => !newcomer.resumable || !head.history.identity);

  const progressOf = ({ history }: Member): number => history.identity?.progress ?? 0;
  const elsewhere = heads
    .filter((head) => head.source !== source && head.history.identity?.label === identity.label)
    .sort((left, right) => progressOf(right) - progressOf(left));
  for (const head of [...here, ...elsewhere]) {
    const earlier = head.history.identity;
    if (earlier && (await descendsFrom({ kind, identity, snapshot }, earlier))) return head;
  }
  return undefined;
}

/** When the job reached its present batch: never after the backup, and never before the backup that had not seen it. */
function batchSince({ time, snapshot, identity }: Newcomer, before: Member | undefined): number {
  const written = Math.min(lastBatchWritten(snapshot.files) ?? time, time);
  if (!before) return written;
  const batchOf = (known?: Identity): number | undefined => known?.working ?? known?.progress;
  if (batchOf(before.history.identity) === batchOf(identity)) return Math.min(written, before.history.batchSince);
  const notYet = Date.parse(before.time);
  return notYet <= time ? Math.max(written, notYet) : written;
}

/** A query's own files do not say that it has state, so only an earlier backup shows that it is gone. */
function lostState({ snapshot, identity }: Newcomer, backups: readonly Member[]): string[] {
  if (!identity || identity.progress < 0) return [];
  const before = backups.findLast(({ resumable, history }) => resumable && history.identity?.job === identity.job);
  const present = stateFolders(snapshot.files);
  return before?.stateFolders.filter((folder) => !present.includes(folder)) ?? [];
}

export function historyIdOf(...facts: (string | undefined)[]): string {
  return sha256(Buffer.from(facts.join('\n'))).slice(0, 6);
}

/** What a backup has to say of its history, given the backups before it. */
export function recordOf(
  newcomer: Newcomer,
  before: Member | undefined,
  backups: readonly Member[],
): Pick<HistoryRecord, 'identity' | 'batchSince' | 'lostState'> {
  const { identity } = newcomer;
  return { identity, batchSince: batchSince(newcomer, before), lostState: lostState(newcomer, backups) };
}
