import type { Finding } from '../../checkpoint/findings/finding.ts';
import { isArchive } from '../../containers/archive/names.ts';
import { BackupTree } from '../../containers/repository/backup-tree.ts';
import { isDamageError } from '../../containers/repository/files.ts';
import type { StoredJob } from '../../containers/repository/manifest.ts';
import { Repository } from '../../containers/repository/repository.ts';
import type { OperationOptions, Place, Session } from '../../pipeline/session.ts';
import { Lease } from '../../stores/lease.ts';
import { CkptError, hasCode } from '../../support/errors.ts';
import { passphraseOf, type KeyOptions } from './key-file.ts';

const PRUNE_POLL = 500;
const LEASE_LIFETIME = 10 * 60_000;
const PURPOSES = { use: 'lease-use', prune: 'lease-prune' };

export interface OpenRepository {
  place: Place;
  repository: Repository;
}

/** Its key is that of the session's options. */
export async function openRepository(session: Session, text: string): Promise<OpenRepository> {
  const place = await session.place(text);
  if (isArchive(place.location.path)) {
    throw new CkptError('usage', `${place.location.uri} names an archive, but a backup repository is a folder`, {
      hint: 'Archives are written by ckpt copy and read by ckpt migrate.',
    });
  }
  const options: OperationOptions & KeyOptions = session.options;
  return { place, repository: new Repository(place.store, place.location.path, await passphraseOf(options)) };
}

export async function existingRepository(session: Session, text: string): Promise<OpenRepository> {
  const opened = await openRepository(session, text);
  await opened.repository.mustExist();
  return opened;
}

/** `use` relies on what the repository holds; `prune` deletes from it. */
export function leaseOn({ store, root }: Repository, purpose: keyof typeof PURPOSES): Lease {
  const terms = { folder: root, purposes: Object.values(PURPOSES), lifetime: LEASE_LIFETIME };
  return new Lease(store, terms, PURPOSES[purpose]);
}

async function seesPrune(lease: Lease): Promise<boolean> {
  return (await lease.others()).some(({ purpose, isLive }) => isLive && purpose === PURPOSES.prune);
}

/** Keeps other processes from deleting, once a prune that is already under way has ended. */
export async function holdAgainstPrune(session: Session, repository: Repository, lease: Lease): Promise<void> {
  await lease.take();
  while (await seesPrune(lease)) {
    session.progress({ phase: 'Waiting for another process to finish dropping old backups' });
    await session.pause(PRUNE_POLL);
  }
  repository.forgetObjects();
}

/** Runs `work` while no other process makes the repository or changes its key. Two that meet both step back. */
export async function changingDescriptor(
  session: Session,
  { place, repository }: OpenRepository,
  work: () => Promise<void>,
): Promise<void> {
  for (;;) {
    const lease = leaseOn(repository, 'prune');
    try {
      await lease.take();
      if (!(await seesPrune(lease))) {
        await work();
        return;
      }
    } finally {
      await session.tidy(place, (store) => lease.release(store));
    }
    session.progress({ phase: 'Waiting for another process that changes the repository' });
    await session.pause(Math.random() * 2 * PRUNE_POLL);
  }
}

/** Reads under a lease. A repository that cannot be written is read without one, and `work` is told so. */
export async function whileReading<Report extends { findings: Finding[] }>(
  session: Session,
  { place, repository }: OpenRepository,
  work: (mayWrite: boolean) => Promise<Report>,
): Promise<Report> {
  const lease = leaseOn(repository, 'use');
  const notes: Finding[] = [];
  try {
    await holdAgainstPrune(session, repository, lease).catch((error: unknown) => {
      if (!hasCode(error, 'denied', 'no-space', 'safe-mode')) throw error;
      const message = `${repository.uri} cannot be written. So backup --keep cannot know that it is being read, and the next backup learns nothing of any damage.`;
      notes.push({ code: 'not-checked', severity: 'info', message });
    });
    const report = await work(notes.length === 0);
    return { ...report, findings: [...report.findings, ...notes] };
  } finally {
    await session.tidy(place, (store) => lease.release(store));
  }
}

/** What was read, or the damage that kept it from being read. */
export async function orDamage<Value>(reading: Promise<Value>): Promise<Value | CkptError> {
  try {
    return await reading;
  } catch (error) {
    if (isDamageError(error)) return error;
    throw error;
  }
}

/** One job of one backup. A job has a name only in a set. */
export interface BackupName {
  id: string;
  job?: string;
}

export async function storedJob(repository: Repository, { id, job }: BackupName): Promise<StoredJob> {
  const stored = (await repository.manifest(id)).jobs.find(({ name }) => name === job);
  if (!stored) throw new CkptError('not-found', `Backup ${id} of ${repository.uri} does not hold that job`);
  return stored;
}

/** A job of a backup, with its checkpoint as a tree. */
export async function openBackup(
  repository: Repository,
  name: BackupName,
): Promise<{ stored: StoredJob; tree: BackupTree }> {
  const stored = await storedJob(repository, name);
  return { stored, tree: await BackupTree.open(repository, stored.checkpoint) };
}
