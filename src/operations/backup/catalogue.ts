import { pMapIterable } from 'p-map';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { identify, stateFolders } from '../../checkpoint/kinds/identity.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { unlessDamaged } from '../../containers/repository/files.ts';
import {
  foldersOf,
  timeOfId,
  type HistoryRecord,
  type Manifest,
  type StoredJob,
} from '../../containers/repository/manifest.ts';
import { manifestName } from '../../containers/repository/names.ts';
import type { Notes } from '../../containers/repository/notes.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { ChunkSearch } from '../../containers/repository/usage.ts';
import type { Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { advise, type Advice } from '../../support/fix.ts';
import { inParallel } from '../../support/parallel.ts';
import { sum } from '../../support/units.ts';
import { historyIdOf, isLater, predecessorOf, recordOf, type Member, type Newcomer } from './histories.ts';
import { openBackup, orDamage, type BackupName } from './repository-access.ts';
import type { SafePoint } from './safe-point.ts';

/** One job of a backup, without its list of files, so that all of them fit in memory. A set's jobs share their id. */
export interface Backup extends Member, SafePoint {
  /** Its name in the job file, if it is part of a set. */
  job?: string;
  /** The jobs whose sinks it reads. */
  reads?: string[];
  /** The names of all jobs of that file, also of those that the set lacks. */
  jobsOfFile?: string[];
  hasSink?: boolean;
  batch: number | null;
  files: number;
  bytes: number;
  /** Reading has shown that it is damaged, or that an object of it is. */
  damaged: boolean;
  /** Its state was not checked when it was taken. */
  shallow: boolean;
  /** Its date, or the time at which it was stored if that date lies in the future. */
  taken: number;
  /** An older ckpt took it, which recorded no history. */
  derived: boolean;
}

/** A backup whose manifest cannot be used. */
export interface Unreadable {
  id: string;
  damage: CkptError;
  order: number;
  /** Known only if a later backup names it. */
  history: string | undefined;
}

export interface Catalogue {
  /** In the order in which they were taken, whatever their dates say. */
  backups: Backup[];
  unreadable: Unreadable[];
  notes: Notes;
}

export function isGood({ resumable, damaged }: Pick<Backup, 'resumable' | 'damaged'>): boolean {
  return resumable && !damaged;
}

/** What a note on a backup that would not resume is filed under. */
export function subjectOf({ id, job, history }: Pick<Backup, 'id' | 'job' | 'history'>): string {
  return job === undefined ? id : `${id}-${history.id}`;
}

/** A backup before its history is known. */
type Slot = Omit<Backup, 'history'> & { order: number; history?: HistoryRecord };

function slotOf(id: string, stored: number, { jobFile }: Manifest, job: StoredJob, damaged: boolean): Slot {
  const { name, time, kind, batch, resumable, history, safeUpTo, resendFrom, usableUntil, checkpoint } = job;
  const folders = foldersOf(job);
  return {
    ...{ id, time, kind, batch, resumable, history, safeUpTo, resendFrom, usableUntil, damaged },
    job: name,
    reads: job.reads,
    hasSink: job.sink !== undefined,
    jobsOfFile: jobFile?.jobs,
    source: checkpoint.source,
    taken: whenTaken(id, stored, Date.now()),
    order: history?.order ?? whenTaken(id, stored, stored),
    stateFolders: job.stateFolders ?? ('files' in checkpoint.listing ? stateFolders(checkpoint.listing.files) : []),
    files: sum(folders.map(({ files }) => files)),
    bytes: sum(folders.map(({ bytes }) => bytes)),
    derived: !history,
    shallow: job.shallow ?? !history,
  };
}

/** A backup's date, or the time at which the store took its manifest if that date lies after `latest`. */
function whenTaken(id: string, stored: number, latest: number): number {
  const time = Date.parse(timeOfId(id));
  return isLater(time, latest) ? stored : time;
}

async function storedCheckpoint(repository: Repository, name: BackupName): Promise<Newcomer> {
  const { stored, tree } = await openBackup(repository, name);
  const { time, kind, resumable, checkpoint } = stored;
  const snapshot = new Snapshot(tree, await tree.list());
  const identity = await identify(kind, snapshot).catch(unlessDamaged);
  return { time: Date.parse(time), source: checkpoint.source, kind, resumable, snapshot, identity };
}

/** Goes through the backups in order, and places each that records no history by its stored content. */
async function place(
  session: Session,
  repository: Repository,
  slots: readonly Slot[],
  { notes, named }: { notes: Notes; named: ReadonlyMap<string, string> },
): Promise<Backup[]> {
  const fetch = async (slot: Slot): Promise<[Slot, Newcomer | undefined]> => [
    slot,
    slot.history ? undefined : await storedCheckpoint(repository, slot).catch(unlessDamaged),
  ];
  const backups: Backup[] = [];
  const derive = async ({ id, order }: Slot, newcomer: Newcomer): Promise<HistoryRecord> => {
    const before = await predecessorOf(newcomer, backups).catch(unlessDamaged);
    const history = named.get(id) ?? before?.history.id ?? historyIdOf(id);
    return { id: history, order, follows: [], ...recordOf(newcomer, before, backups) };
  };
  for await (const [slot, newcomer] of pMapIterable(slots, fetch, { concurrency: session.concurrency })) {
    const history = slot.history ?? (newcomer && (await derive(slot, newcomer)));
    if (!history) continue;
    const damaged = slot.damaged || notes.has(subjectOf({ ...slot, history }));
    backups.push({ ...slot, history, damaged, resumable: slot.resumable && history.lostState.length === 0 });
  }
  return backups;
}

/** Reads every manifest, and the listings only if there are notes to look for in them. `visit` sees each once. */
export async function readCatalogue(
  session: Session,
  repository: Repository,
  visit?: (id: string, manifest: Manifest) => void,
): Promise<Catalogue> {
  const [listed, notes] = [await repository.backups(), await repository.notes()];
  const search = notes.all.length > 0 ? new ChunkSearch(repository, (hash) => notes.has(hash)) : undefined;
  const usesNoted = async (job: StoredJob): Promise<boolean> => {
    for (const { listing } of search ? foldersOf(job) : [])
      if ((await search?.finds(listing).catch(unlessDamaged)) ?? true) return true;
    return false;
  };
  const slots: Slot[] = [];
  const unreadable: Omit<Unreadable, 'history'>[] = [];
  const named = new Map<string, string>();
  repository.expectManifests([...listed.keys()]);
  await inParallel(listed, session.concurrency, async ([id, stored]) => {
    const manifest = await orDamage(repository.manifest(id));
    if (manifest instanceof CkptError) {
      // One that is not found was dropped since the listing.
      if (manifest.code !== 'not-found')
        unreadable.push({ id, damage: manifest, order: whenTaken(id, stored, stored) });
      return;
    }
    visit?.(id, manifest);
    for (const job of manifest.jobs) {
      // A set belongs to no one history.
      const { history } = job;
      if (history && job.name === undefined) for (const earlier of history.follows) named.set(earlier, history.id);
      slots.push(slotOf(id, stored, manifest, job, await usesNoted(job)));
    }
  });
  const inOrder = (left: Pick<Slot, 'id' | 'order'>, right: Pick<Slot, 'id' | 'order'>): number =>
    left.order - right.order || (left.id < right.id ? -1 : Number(left.id > right.id));
  return {
    backups: await place(session, repository, slots.sort(inOrder), { notes, named }),
    unreadable: unreadable.sort(inOrder).map((backup) => ({ ...backup, history: named.get(backup.id) })),
    notes,
  };
}

export function listAdvice({ uri }: Repository): Advice {
  return advise('See what it holds', 'ckpt', 'backups', uri);
}

/** As many characters as `ckpt backups` shows of each. */
const SHOWN = { '--id': 8, '--history': 6 };

/** The one id that starts or ends as typed. `inFull` asks for as much as the table shows, as a number always does. */
export function matchId(
  repository: Repository,
  flag: keyof typeof SHOWN,
  typed: string,
  ids: readonly string[],
  inFull = false,
): string {
  const [what, advice] = [flag === '--id' ? 'backup' : 'history', listAdvice(repository)];
  // A short number is a row or a batch to the user, and the start or the end of some id by chance.
  if (typed.length < SHOWN[flag] && (inFull || /^\d*$/.test(typed)))
    throw new CkptError('usage', `${flag} takes the ${SHOWN[flag]} characters of a ${what}'s id, not ${typed}`, advice);
  const [match, another] = new Set(ids.filter((id) => id.startsWith(typed) || id.endsWith(typed)));
  if (another !== undefined) throw new CkptError('usage', `${flag} ${typed} fits more than one ${what}`, advice);
  if (match === undefined) throw new CkptError('not-found', `${repository.uri} has no ${what} ${typed}`, advice);
  return match;
}

export function dropAdvice(advice: string, { uri }: Repository, flag: keyof typeof SHOWN, value: string): Advice {
  return advise(advice, 'ckpt', 'drop', uri, flag, value);
}

/** The command that takes the next backup after this one. */
export function backupAdvice(advice: string, { uri }: Repository, last: Backup | undefined): Advice {
  if (last?.job !== undefined) return advise(advice, 'ckpt', 'jobs', 'backup', 'FILE');
  return advise(advice, 'ckpt', 'backup', last?.source ?? 'CHECKPOINT', uri);
}

export function damagedManifest(
  repository: Repository,
  { id, damage }: Pick<Unreadable, 'id' | 'damage'>,
  severity: Finding['severity'],
): Finding {
  const advice = 'While it is there, --keep frees no space. Unless you can put back what is damaged, drop it';
  return {
    code: damage.code === 'archived' ? 'archived-backup' : 'damaged-backup',
    severity,
    path: manifestName(id),
    message: `Backup ${id} cannot be restored: ${damage.message}.`,
    ...dropAdvice(advice, repository, '--id', id),
  };
}
