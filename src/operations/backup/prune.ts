import type { Finding } from '../../checkpoint/findings/finding.ts';
import { hashesOf } from '../../containers/repository/manifest.ts';
import { manifestName, objectName } from '../../containers/repository/names.ts';
import type { Session } from '../../pipeline/session.ts';
import { damagedManifest, isGood, readCatalogue, type Catalogue } from './catalogue.ts';
import { leaseOn, type OpenRepository } from './repository-access.ts';

/** Deleted between two looks at the lease. */
const REMOVE_BATCH = 1000;

export interface Pruned {
  dropped: string[];
  findings: Finding[];
}

/** The backups of one history that are older than its `keep` newest good ones. `taken` is never among them. */
export function beyondKeep({ backups, unreadable }: Catalogue, taken: string, keep: number): string[] {
  const history = backups.find(({ id }) => id === taken)?.history.id;
  const members = backups.filter((backup) => backup.history.id === history);
  // Only good backups count, so that damaged and forced ones never push the last good one out.
  const good = members.filter(isGood);
  // Nor may backups that nobody has looked into push out the last one that was checked.
  const lastChecked = good.findLast(({ shallow }) => !shallow);
  const oldestKept = good.at(-keep);
  if (!oldestKept) return [];
  const older = [
    ...unreadable.filter((backup) => backup.history === history && backup.order < oldestKept.history.order),
    ...members.slice(0, members.indexOf(oldestKept)),
  ];
  return older.map(({ id }) => id).filter((id) => id !== taken && id !== lastChecked?.id);
}

/** Drops the chosen backups, and the content that only they used. Undefined while another process uses the repository. */
export async function prune(
  session: Session,
  { place, repository }: OpenRepository,
  choose: (catalogue: Catalogue) => string[],
): Promise<Pruned | undefined> {
  session.progress({ phase: 'Dropping backups' });
  const lease = leaseOn(repository, 'prune');
  try {
    await lease.take();
    const others = await lease.others();
    if (others.some(({ isLive }) => isLive)) return undefined;

    // Backups share most objects, so each gets a number and each backup a list of numbers.
    const numbers = new Map<string, number>();
    const numberOf = (hash: string): number => numbers.get(hash) ?? numbers.set(hash, numbers.size).size - 1;
    const uses = new Map<string, Uint32Array>();
    const catalogue = await readCatalogue(session, repository, (id, manifest) => {
      uses.set(id, Uint32Array.from(hashesOf(manifest), numberOf));
    });
    const dropped = choose(catalogue);
    for (const id of dropped) uses.delete(id);
    const isUsed = new Uint8Array(numbers.size);
    for (const used of uses.values()) for (const number of used) isUsed[number] = 1;
    const kept = new Set([...numbers].flatMap(([hash, number]) => (isUsed[number] ? objectName(hash) : [])));

    // What a damaged manifest names is unknown, and someone may yet mend it.
    const unknown = catalogue.unreadable.filter(({ id }) => !dropped.includes(id));
    const unused = unknown.length > 0 ? [] : [...(await repository.objects()).keys()].filter((name) => !kept.has(name));
    // Manifests go first, so that none ever names content that is gone.
    for (const names of [dropped.map(manifestName), unused, others.map(({ name }) => name)]) {
      for (let start = 0; start < names.length; start += REMOVE_BATCH) {
        lease.assertHeld();
        await repository.remove(names.slice(start, start + REMOVE_BATCH));
      }
    }
    const gone = new Set([...dropped, ...unused]);
    await catalogue.notes.remove((subject) => gone.has(subject) || gone.has(objectName(subject)));
    return { dropped, findings: unknown.map((backup) => damagedManifest(repository, backup, 'warning')) };
  } finally {
    await session.tidy(place, (store) => lease.release(store));
  }
}
