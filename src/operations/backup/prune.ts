import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { StoredListing } from '../../containers/repository/listing.ts';
import { foldersOf } from '../../containers/repository/manifest.ts';
import { manifestName } from '../../containers/repository/names.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { ChunkSearch } from '../../containers/repository/usage.ts';
import type { Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { damagedManifest, readCatalogue, type Catalogue, type Unreadable } from './catalogue.ts';
import { leaseOn, orDamage, type OpenRepository } from './repository-access.ts';

/** Deleted between two looks at the lease. */
const REMOVE_BATCH = 1000;

/** The start of a note on what `ckpt drop` has begun to delete. */
export const DROPPING = 'dropping-';

export interface Pruned {
  dropped: string[];
  findings: Finding[];
}

/** The chunks that these backups use, and the backups of which that cannot be told. */
async function usedBy(
  repository: Repository,
  ids: readonly string[],
  listings: ReadonlyMap<string, StoredListing[]>,
): Promise<{ used: Set<string>; unknown: Pick<Unreadable, 'id' | 'damage'>[] }> {
  const used = new Set<string>();
  const search = new ChunkSearch(repository, (hash) => !used.add(hash));
  const read = async (id: string): Promise<void> => {
    const all =
      listings.get(id) ?? (await repository.manifest(id)).jobs.flatMap(foldersOf).map(({ listing }) => listing);
    for (const listing of all) await search.finds(listing);
  };
  const unknown = [];
  repository.expectManifests(ids.filter((id) => !listings.has(id)));
  for (const id of ids) {
    const damage = await orDamage(read(id));
    if (damage instanceof CkptError) unknown.push({ id, damage });
  }
  return { used, unknown };
}

/** Drops the chosen backups, and the content that only they used. Undefined while another process uses the repository. */
export async function prune(
  session: Session,
  { place, repository }: OpenRepository,
  choose: (catalogue: Catalogue) => string[] | Promise<string[]>,
): Promise<Pruned | undefined> {
  session.progress({ phase: 'Dropping backups' });
  const lease = leaseOn(repository, 'prune');
  const remove = async (names: readonly string[]): Promise<void> => {
    for (let start = 0; start < names.length; start += REMOVE_BATCH) {
      lease.assertHeld();
      await repository.files.remove(names.slice(start, start + REMOVE_BATCH));
    }
  };
  try {
    await lease.take();
    const others = await lease.others();
    if (others.some(({ isLive }) => isLive)) return undefined;
    repository.forgetObjects();

    const [ids, listings] = [[] as string[], new Map<string, StoredListing[]>()];
    const catalogue = await readCatalogue(session, repository, (id, { jobs }) => {
      ids.push(id);
      // Those of version 1 list every file, and would not all fit in memory.
      if (repository.version > 1)
        listings.set(
          id,
          jobs.flatMap(foldersOf).map(({ listing }) => listing),
        );
    });
    const { notes } = catalogue;
    const dropped = await choose(catalogue);
    const gone = new Set(dropped);
    const { used, unknown } = await usedBy(
      repository,
      ids.filter((id) => !gone.has(id)),
      listings,
    );
    unknown.push(...catalogue.unreadable.filter(({ id }) => !gone.has(id)));

    // Manifests go first, so that none ever names content that is gone.
    await remove(dropped.map(manifestName));
    // What a damaged manifest or listing names is unknown, and someone may yet mend it.
    if (unknown.length === 0) await (await repository.objects()).sweep({ used, notes, remove });
    await remove(others.map(({ name }) => name));
    const isOfDropped = (subject: string): boolean => dropped.some((id) => subject.startsWith(id));
    await notes.remove((subject) => isOfDropped(subject) || subject.startsWith(DROPPING));
    return { dropped, findings: unknown.map((backup) => damagedManifest(repository, backup, 'warning')) };
  } finally {
    await session.tidy(place, (store) => lease.release(store));
  }
}
