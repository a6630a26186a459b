import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { narrowestMode } from '../../../stores/tree.ts';
import { groupBy } from '../../../support/group-by.ts';
import { inParallel } from '../../../support/parallel.ts';
import { sum } from '../../../support/units.ts';
import { unlessDamaged } from '../files.ts';
import { objectName } from '../names.ts';
import { isHash, type Sweep } from '../objects.ts';
import type { Copy, Pack } from './pack.ts';
import type { ObjectWriter } from '../objects.ts';
import type { PackIndex } from './pack-index.ts';

interface Packs {
  index: PackIndex;
  copiesOf: (hash: string) => readonly Copy[];
  expectCopies: (copies: readonly Copy[]) => void;
  read: (copy: Copy) => Promise<Buffer[]>;
  writer: (mode: () => number) => ObjectWriter;
}

/** The packs that are mostly unused or known to be damaged. Of a chunk's copies, only the best counts as used. */
function wastefulPacks(objects: Packs, { used, notes }: Sweep): Set<Pack> {
  const best = [...used].flatMap((hash) => objects.copiesOf(hash).slice(0, 1));
  const byPack = groupBy(best, ({ pack }) => pack.name);
  const isWasteful = ({ name, chunks }: Pack): boolean => {
    const inUse = new Set(byPack.get(name)?.map(({ hash }) => hash));
    const sizes = chunks.map(([hash, size]) => (inUse.has(hash) ? size : -size));
    return notes.has(name) || sum(sizes) < 0;
  };
  return new Set([...objects.index.packs.values()].filter(isWasteful));
}

/**
 * Drops the packs that nothing uses, and rewrites those that are mostly unused. A pack goes only once each used chunk
 * of it has been read from a pack that stays, or has been written to a new one.
 */
export async function sweepPacks(objects: Packs, sweep: Sweep): Promise<void> {
  const { index } = objects;
  const { used, notes, remove } = sweep;
  const going = wastefulPacks(objects, sweep);
  const mode = narrowestMode([...going].flatMap(({ name }) => index.listed.get(objectName(name)) ?? []));
  const writer = objects.writer(() => mode);
  const stuck = new Set<Pack>();

  const staysFirst = (left: Copy, right: Copy): number => Number(going.has(left.pack)) - Number(going.has(right.pack));
  const hashes = new Set([...going].flatMap(({ chunks }) => chunks.flatMap(([hash]) => (used.has(hash) ? hash : []))));
  const endangered = [...hashes].map((hash) => objects.copiesOf(hash).toSorted(staysFirst));
  objects.expectCopies(endangered.flatMap((copies) => copies.slice(0, 1)));
  await inParallel(endangered, DEFAULT_CONCURRENCY / 2, async (copies) => {
    for (const copy of copies) {
      const content = await objects.read(copy).catch(unlessDamaged);
      if (!content) continue;
      if (going.has(copy.pack)) await writer.put(copy.hash, Buffer.concat(content), copy.pack.kind);
      return;
    }
    // Someone may yet mend it, or fetch it back from cold storage.
    for (const { pack } of copies) stuck.add(pack);
  });
  await writer.flush();

  const gone = [...going].filter((pack) => !stuck.has(pack));
  const { unreadable, temporary } = index.strangers();
  const isAllKnown = [...used].every((hash) => objects.copiesOf(hash).length > 0);
  await remove([...gone.map(({ name }) => objectName(name)), ...temporary, ...(isAllKnown ? unreadable : [])]);
  for (const pack of gone) index.delete(pack);
  await index.save();
  await notes.remove((subject) => isHash(subject) && !used.has(subject) && !index.packs.has(subject));
}
