import type { Finding } from '../../checkpoint/findings/finding.ts';
import { isArchive } from '../../containers/archive/names.ts';
import type { Manifest } from '../../containers/repository/manifest.ts';
import { isDamageError, Repository } from '../../containers/repository/repository.ts';
import type { Place, Session } from '../../pipeline/session.ts';
import { Lease } from '../../stores/lease.ts';
import { CkptError, hasCode } from '../../support/errors.ts';

const PRUNE_POLL = 500;
const LEASE_LIFETIME = 10 * 60_000;
const PURPOSES = { use: 'lease-use', prune: 'lease-prune' };

export interface OpenRepository {
  place: Place;
  repository: Repository;
}

export async function openRepository(session: Session, text: string): Promise<OpenRepository> {
  const place = await session.place(text);
  if (isArchive(place.location.path)) {
    throw new CkptError('usage', `${place.location.uri} names an archive, but a backup repository is a folder`, {
      hint: 'Archives are written by ckpt copy and read by ckpt migrate.',
    });
  }
  return { place, repository: new Repository(place.store, place.location.path) };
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

/** Keeps other processes from deleting, once a prune that is already under way has ended. */
export async function holdAgainstPrune(session: Session, lease: Lease): Promise<void> {
  await lease.take();
  while ((await lease.others()).some(({ purpose, isLive }) => isLive && purpose === PURPOSES.prune)) {
    session.progress({ phase: 'Waiting for another process to finish dropping old backups' });
    await session.pause(PRUNE_POLL);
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
    await holdAgainstPrune(session, lease).catch((error: unknown) => {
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

/** A manifest, or the reason that it cannot be used. */
export type Catalogued = { id: string; manifest: Manifest } | { id: string; manifest?: undefined; damage: CkptError };

export async function readManifest(repository: Repository, id: string): Promise<Catalogued> {
  try {
    return { id, manifest: await repository.manifest(id) };
  } catch (error) {
    if (isDamageError(error)) return { id, damage: error };
    throw error;
  }
}
