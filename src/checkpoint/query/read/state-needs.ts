import { Fault } from '../../../formats/query/log-text.ts';
import { parseRocksDbSnapshot, type RocksDbSnapshot } from '../../../formats/query/state-files.ts';
import { readLineage } from '../../../formats/query/state-stream.ts';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { inParallel } from '../../../support/parallel.ts';
import { count, MIB } from '../../../support/units.ts';
import { nameOf } from '../../batch-log/log-folder.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import type { Operator, StateFile, StateStore } from './state-layout.ts';

/** It holds RocksDB's own lists, and none of the state. */
const LARGEST_ZIP = 256 * MIB;

export interface Lack {
  path: string;
  /** Reads on from the path: "is missing". */
  reason: string;
}

/** What Spark opens to load one version of one store. */
interface Needs {
  /** The files that are there. */
  files: string[];
  /** The first thing that would make the load fail. */
  lack: Lack | undefined;
  /** The RocksDB snapshot among them, with paths that are relative to the checkpoint. */
  zip?: RocksDbSnapshot;
}

const MISSING = 'is missing';

/** Walks back from a version to the nearest snapshot, as Spark does. `idOf` gives the id that a version must have. */
function walkBack(
  store: StateStore,
  provider: Operator['provider'],
  version: number,
  idOf: (version: number) => string | undefined,
): Needs & { base?: StateFile } {
  const byName = new Map(store.files.map((file) => [nameOf(file.path), file]));
  const [whole, step] = provider === 'hdfs' ? ['snapshot', 'delta'] : ['zip', 'changelog'];
  const files: string[] = [];
  for (let at = version; at > 0; at--) {
    const id = idOf(at);
    const stem = id === undefined ? `${at}` : `${at}_${id}`;
    const base = byName.get(`${stem}.${whole}`);
    if (base) return { files: [...files, base.path], base, lack: undefined };
    const change = byName.get(`${stem}.${step}`);
    if (!change) {
      const expected = provider === 'hdfs' || store.files.some((file) => file.type === 'changelog') ? step : whole;
      return { files, lack: { path: `${store.path}/${stem}.${expected}`, reason: MISSING } };
    }
    files.push(change.path);
  }
  return { files, lack: undefined };
}

/** Whether each store has the files of a version, going by their names alone. */
export function hasFilesOf({ stores, provider }: Operator, version: number): boolean {
  return (
    provider === 'other' ||
    stores.every((store) => {
      const withoutIds = store.files.map((file) => ({ ...file, path: `${store.path}/${file.version}.${file.type}` }));
      return !walkBack({ ...store, files: withoutIds }, provider, version, () => undefined).lack;
    })
  );
}

/** The snapshot that a damaged file belongs to, if older files of its store lead to the version without it. */
export function dispensableSnapshot(
  { stores, provider }: Operator,
  version: number,
  path: string,
): StateFile | undefined {
  const store = stores.findLast((each) => path.startsWith(`${each.path}/`));
  if (!store || store.id !== undefined) return undefined;
  const noIds = (): undefined => undefined;
  const { base } = walkBack(store, provider, version, noIds);
  if (!base || !(base.path === path || /\/(SSTs|logs)\/[^/]+$/.test(path))) return undefined;
  const without = { ...store, files: store.files.filter((file) => file !== base) };
  return walkBack(without, provider, version, noIds).lack ? undefined : base;
}

/** With checkpoint ids, the file that says what the version is built on. A snapshot is built on nothing. */
function lineageFile({ files, id }: StateStore, version: number): StateFile | undefined {
  const own = files.filter((file) => id !== undefined && file.version === version && file.id === id);
  return own.some((file) => file.type === 'zip') ? undefined : own.find((file) => file.type === 'changelog');
}

async function addRocksDbFiles(snapshot: Snapshot, store: StateStore, zip: string, files: string[]): Promise<Needs> {
  const listed = parseRocksDbSnapshot(await snapshot.read(zip, LARGEST_ZIP));
  if (listed instanceof Fault) return { files, lack: { path: zip, reason: listed.reason } };
  const needed = listed.files.map((file) => ({ ...file, path: `${store.path}/${file.path}` }));
  let lack: Lack | undefined;
  for (const { path, size } of needed) {
    const entry = snapshot.entry(path);
    if (entry) files.push(path);
    if (entry?.size === size) continue;
    lack ??= { path, reason: entry ? `holds ${count(entry.size, 'byte')} instead of ${size}` : MISSING };
  }
  return { files, lack, zip: { ...listed, files: needed } };
}

/** What each store of an operator needs for a version, in the order of its stores. */
export async function needsOf(snapshot: Snapshot, { stores, provider }: Operator, version: number): Promise<Needs[]> {
  snapshot.expectReads(stores.flatMap((store) => lineageFile(store, version)?.path ?? []));
  const chains = await inParallel(stores, DEFAULT_CONCURRENCY, async (store) => {
    const path = lineageFile(store, version)?.path;
    const lineage = path === undefined ? undefined : await readLineage((await snapshot.open(path)).chunks);
    if (lineage instanceof Fault) return { store, files: [], lack: { path: path ?? '', reason: lineage.reason } };
    const idOf = (at: number): string | undefined => (at === version ? store.id : lineage?.get(at));
    return { store, ...walkBack(store, provider, version, idOf) };
  });

  snapshot.expectReads(chains.flatMap(({ base }) => (base?.type === 'zip' ? base.path : [])));
  return inParallel(chains, DEFAULT_CONCURRENCY, async ({ store, files, base, lack }) => {
    // An empty changelog or delta still has its codec's header.
    const empty = files.find((path) => snapshot.entry(path)?.size === 0);
    if (empty !== undefined) return { files, lack: { path: empty, reason: 'is empty' } };
    return base?.type === 'zip' ? addRocksDbFiles(snapshot, store, base.path, files) : { files, lack };
  });
}
