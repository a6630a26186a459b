import { pMapIterable } from 'p-map';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { identify, stateFolders } from '../../checkpoint/kinds/identity.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { BackupTree } from '../../containers/repository/backup-tree.ts';
import { sizeOf, timeOfId, type HistoryRecord, type Manifest } from '../../containers/repository/manifest.ts';
import { manifestName } from '../../containers/repository/names.ts';
import { Notes } from '../../containers/repository/notes.ts';
import { unlessDamaged, type Repository } from '../../containers/repository/repository.ts';
import type { Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { shellCommand } from '../../support/shell.ts';
import { sum } from '../../support/units.ts';
import { historyIdOf, isLater, predecessorOf, recordOf, type Member, type Newcomer } from './histories.ts';
import { readManifest } from './repository-access.ts';

/** A backup without its list of files, so that all of them fit in memory. */
export interface Backup extends Member {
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

export function isGood({ resumable, damaged }: Backup): boolean {
  return resumable && !damaged;
}

function backupOf(
  { id, taken }: Omit<Slot, 'order'>,
  manifest: Manifest,
  history: HistoryRecord,
  notes: Notes,
): Backup {
  const { time, source, kind, batch, files } = manifest;
  return {
    taken,
    ...{ id, time, source, kind, batch, history },
    resumable: manifest.resumable && history.lostState.length === 0,
    stateFolders: stateFolders(files),
    files: files.length,
    bytes: sum(files.map(sizeOf)),
    damaged: notes.has(id) || files.some(({ chunks }) => chunks.some(({ hash }) => notes.has(hash))),
    derived: !manifest.history,
    shallow: manifest.shallow ?? !manifest.history,
  };
}

/** A backup's date, or the time at which the store took its manifest if that date lies after `latest`. */
function whenTaken(id: string, stored: number, latest: number): number {
  const time = Date.parse(timeOfId(id));
  return isLater(time, latest) ? stored : time;
}

async function storedCheckpoint(repository: Repository, manifest: Manifest): Promise<Newcomer> {
  const { time, source, kind, resumable } = manifest;
  const tree = new BackupTree(repository, manifest);
  const snapshot = new Snapshot(tree, await tree.list());
  const identity = await identify(kind, snapshot).catch(unlessDamaged);
  return { time: Date.parse(time), source, kind, resumable, snapshot, identity };
}

interface Slot {
  id: string;
  taken: number;
  order: number;
  /** Undefined until it has been derived, if its manifest records no history. */
  backup?: Backup;
}

/** Goes through the backups in order, and places each that records no history by its stored content. */
async function place(
  session: Session,
  repository: Repository,
  slots: readonly Slot[],
  { notes, named }: { notes: Notes; named: ReadonlyMap<string, string> },
): Promise<Backup[]> {
  const fetch = async (slot: Slot): Promise<Slot & { manifest?: Manifest; newcomer?: Newcomer }> => {
    const manifest = slot.backup ? undefined : (await readManifest(repository, slot.id)).manifest;
    return { ...slot, manifest, newcomer: manifest && (await storedCheckpoint(repository, manifest)) };
  };
  const backups: Backup[] = [];
  for await (const slot of pMapIterable(slots, fetch, { concurrency: session.concurrency })) {
    const { id, order, backup, manifest, newcomer } = slot;
    if (backup) backups.push(backup);
    if (!manifest || !newcomer) continue;
    const before = await predecessorOf(newcomer, backups).catch(unlessDamaged);
    const history = named.get(id) ?? before?.history.id ?? historyIdOf(id);
    const record = { id: history, order, follows: [], ...recordOf(newcomer, before, backups) };
    backups.push(backupOf(slot, manifest, record, notes));
  }
  return backups;
}

/** Reads every manifest. `visit` sees each once. */
export async function readCatalogue(
  session: Session,
  repository: Repository,
  visit?: (id: string, manifest: Manifest) => void,
): Promise<Catalogue> {
  const [listed, notes] = [await repository.backups(), await Notes.read(repository)];
  const slots: Slot[] = [];
  const unreadable: Omit<Unreadable, 'history'>[] = [];
  const named = new Map<string, string>();
  repository.expectManifests([...listed.keys()]);
  await inParallel(listed, session.concurrency, async ([id, stored]) => {
    const found = await readManifest(repository, id);
    const [taken, order] = [whenTaken(id, stored, Date.now()), whenTaken(id, stored, stored)];
    if (!found.manifest) {
      // One that is not found was dropped since the listing.
      if (found.damage.code !== 'not-found') unreadable.push({ id, damage: found.damage, order });
      return;
    }
    visit?.(id, found.manifest);
    const { history } = found.manifest;
    if (!history) return void slots.push({ id, taken, order });
    for (const earlier of history.follows) named.set(earlier, history.id);
    slots.push({ id, taken, order: history.order, backup: backupOf({ id, taken }, found.manifest, history, notes) });
  });
  const inOrder = (left: Omit<Slot, 'taken'>, right: Omit<Slot, 'taken'>): number =>
    left.order - right.order || (left.id < right.id ? -1 : 1);
  return {
    backups: await place(session, repository, slots.sort(inOrder), { notes, named }),
    unreadable: unreadable.sort(inOrder).map((backup) => ({ ...backup, history: named.get(backup.id) })),
    notes,
  };
}

export function listHint({ uri }: Repository): string {
  return `See what it holds: ${shellCommand('ckpt', 'backups', uri)}`;
}

/** The one id that starts or ends as typed. */
export function matchId(repository: Repository, flag: '--id' | '--history', typed: string, ids: string[]): string {
  const fits = (id: string): boolean => typed !== '' && (id.startsWith(typed) || id.endsWith(typed));
  const [match, another] = new Set(ids.filter(fits));
  const [what, hint] = [flag === '--id' ? 'backup' : 'history', listHint(repository)];
  if (another !== undefined) throw new CkptError('usage', `${flag} ${typed} fits more than one ${what}`, { hint });
  if (match === undefined) throw new CkptError('not-found', `${repository.uri} has no ${what} ${typed}`, { hint });
  return match;
}

export function dropCommand(repository: Repository, flag: '--id' | '--history', value: string): string {
  return shellCommand('ckpt', 'drop', repository.uri, flag, value);
}

export function damagedManifest(repository: Repository, backup: Unreadable, severity: Finding['severity']): Finding {
  const { id, damage } = backup;
  return {
    code: damage.code === 'archived' ? 'archived-backup' : 'damaged-backup',
    severity,
    path: manifestName(id),
    message: `Backup ${id} cannot be restored: ${damage.message}.`,
    hint: `While it is there, --keep frees no space. Unless you can put its manifest back, drop it: ${dropCommand(repository, '--id', id)}`,
  };
}
