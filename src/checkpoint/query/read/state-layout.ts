import { Fault } from '../../../formats/query/log-text.ts';
import { hasGlobalKey, parseOperatorMetadata, type OperatorMetadata } from '../../../formats/query/state-files.ts';
import { cached } from '../../../support/cached.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { lastBatch, listLog, type FaultyFile } from '../../batch-log/log-folder.ts';
import { partitioningOf, type Partitioning } from './partitions.ts';
import { LARGEST_METADATA, type Progress } from './progress.ts';
import type { StateOperatorReport } from '../report.ts';

/** One version of a store: `7.delta`, `7.snapshot`, `7.zip`, `7.changelog`, or with an id `7_<uuid>.zip`. */
export interface StateFile {
  path: string;
  version: number;
  id: string | undefined;
  type: 'delta' | 'snapshot' | 'zip' | 'changelog';
}

/** One store of one partition. */
export interface StateStore {
  path: string;
  files: StateFile[];
  /** The checkpoint id of the committed version, where the query uses ids. */
  id: string | undefined;
}

export interface Operator {
  id: number;
  metadata: (OperatorMetadata & { path: string }) | undefined;
  faultyMetadata: FaultyFile | undefined;
  provider: StateOperatorReport['provider'];
  partitions: Partitioning;
  /** Written by Spark 4.2 or later, which passes over a snapshot that it cannot load. */
  repairsSnapshots: boolean;
  storeNames: string[];
  /** Every store that it must have, present or not. */
  stores: StateStore[];
}

/** In the order of their ids in a commit. */
export const JOIN_STORES = ['left', 'right'].flatMap((side) => [
  `${side}-keyToNumValues`,
  `${side}-keyWithIndexToValue`,
]);
const STATE_FILE = /^(state\/\d+\/\d+(?:\/[^/]+)?)\/(\d{1,15})(?:_([\w-]+))?\.(delta|snapshot|zip|changelog)$/;
export const PROVIDER_CLASSES = {
  hdfs: 'org.apache.spark.sql.execution.streaming.state.HDFSBackedStateStoreProvider',
  rocksdb: 'org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider',
} as const;
/** Bounds the work that a damaged number can cause. */
export const MOST_PARTITIONS = 100_000;

export const partitionOf = (storePath: string): number => Number(storePath.split('/')[2]);

export const usesIds = ({ stores }: Operator): boolean => stores.some(({ id }) => id !== undefined);

function listStateFiles(snapshot: Snapshot): Map<string, StateFile[]> {
  const byStore = new Map<string, StateFile[]>();
  for (const { path } of snapshot.files) {
    const [, store, version, id, type] = STATE_FILE.exec(path) ?? [];
    if (store === undefined) continue;
    cached(byStore, store, () => []).push({ path, version: Number(version), id, type: type as StateFile['type'] });
  }
  return byStore;
}

function providerOf(className: string | undefined, files: readonly StateFile[]): Operator['provider'] {
  if (className === undefined) return files.some(({ type }) => type === 'zip') ? 'rocksdb' : 'hdfs';
  if (className === PROVIDER_CLASSES.hdfs) return 'hdfs';
  return className === PROVIDER_CLASSES.rocksdb ? 'rocksdb' : 'other';
}

/** The metadata file that describes an operator as of the batch before `next`. */
function metadataPath(snapshot: Snapshot, folder: string, next: number): string | undefined {
  const log = listLog(snapshot.entries, `${folder}/_metadata/v2`);
  const batch = lastBatch({ ...log, files: log.files.filter((file) => file.batch < Math.max(next, 1)) });
  const path = batch === undefined ? `${folder}/_metadata/metadata` : `${log.path}/${batch}`;
  return snapshot.entry(path)?.kind === 'file' ? path : undefined;
}

/** A global aggregation or limit uses partition 0 alone, whatever the settings and its metadata say. */
async function isGlobal(snapshot: Snapshot, folder: string, storePaths: readonly string[]): Promise<boolean> {
  if (storePaths.some((path) => path !== `${folder}/0`)) return false;
  const schema = `${folder}/0/_metadata/schema`;
  if (snapshot.entry(schema)?.kind === 'file') return hasGlobalKey(await snapshot.read(schema, LARGEST_METADATA));
  return storePaths.length > 0 && !snapshot.entry(`${folder}/_stateSchema`);
}

/** Snapshots of versions that lie ahead of the query. Spark makes those versions anew, and then loads the old snapshot. */
export function abandonedSnapshots(operators: readonly Operator[], { planned, committed = -1 }: Progress): StateFile[] {
  // Offsets that are missing behind the commits have been lost, not taken back.
  if (planned === undefined || committed > planned) return [];
  return operators
    .flatMap(({ stores }) => stores)
    .flatMap(({ files }) => {
      // Without changelogs RocksDB writes every version's snapshot again, and an id tells two of them apart.
      const lasts = ({ type, id }: StateFile): boolean =>
        id === undefined &&
        (type === 'snapshot' || (type === 'zip' && files.some((file) => file.type === 'changelog')));
      return files.filter((file) => file.version > planned + 1 && lasts(file));
    });
}

/** The operators that a query must have, from its folders, its metadata and its last commit. */
export async function readOperators(snapshot: Snapshot, progress: Progress): Promise<Operator[]> {
  const { plan, commit, committed, next = 0 } = progress;
  const filesByStore = listStateFiles(snapshot);
  const stateIds = committed === next - 1 ? commit?.stateIds : undefined;
  const listed = snapshot.entries.flatMap(({ path }) => /^state\/(\d{1,3})(?:\/|$)/.exec(path)?.[1] ?? []);
  const known = [...new Set(listed)].map(Number).concat([...(stateIds?.keys() ?? [])].filter((id) => id < 1000));
  const operators: Operator[] = [];

  // Spark numbers the operators from 0 without a gap.
  for (let id = 0; id <= Math.max(-1, ...known); id++) {
    const folder = `state/${id}`;
    let metadata: Operator['metadata'];
    let faultyMetadata: Operator['faultyMetadata'];
    const path = metadataPath(snapshot, folder, next);
    if (path !== undefined) {
      const parsed = parseOperatorMetadata(await snapshot.read(path, LARGEST_METADATA));
      if (parsed instanceof Fault) faultyMetadata = { path, fault: parsed };
      else metadata = { ...parsed, path };
    }

    const storePaths = [...filesByStore.keys()].filter((store) => store.startsWith(`${folder}/`));
    const isJoin = storePaths.some((store) => JOIN_STORES.includes(store.split('/')[3] ?? ''));
    const storeNames = metadata?.stores.length ? metadata.stores : isJoin ? JOIN_STORES : ['default'];
    const ids = stateIds?.get(id);
    const current = storePaths.filter((store) => filesByStore.get(store)?.some(({ version }) => version === next));
    const partitions = partitioningOf(progress, {
      current: current.map(partitionOf),
      seen: storePaths.map(partitionOf),
      recorded: metadata?.partitions,
      committed: ids?.length,
      isGlobal: (ids?.length ?? 1) === 1 && (await isGlobal(snapshot, folder, storePaths)),
    });

    const stores = Array.from({ length: Math.min(partitions.count, MOST_PARTITIONS) }, (_, partition) =>
      storeNames.map((name): StateStore => {
        const store = name === 'default' ? `${folder}/${partition}` : `${folder}/${partition}/${name}`;
        const storeId = ids?.[partition]?.[Math.max(0, JOIN_STORES.indexOf(name))];
        return { path: store, files: filesByStore.get(store) ?? [], id: storeId };
      }),
    ).flat();
    const className = plan?.settings['spark.sql.streaming.stateStore.providerClass'];
    const provider = providerOf(className, stores[0]?.files ?? []);
    const repairsSnapshots = plan?.settings['spark.sql.streaming.stateStore.rowChecksum.enabled'] !== undefined;
    operators.push({
      id,
      metadata,
      faultyMetadata,
      provider,
      partitions,
      repairsSnapshots,
      storeNames,
      stores,
    });
  }
  return operators;
}

/** A schema file's recorded address: the checkpoint's own directory, and the file's path in it. */
export function splitSchemaPath(uri: string): { directory: string; path: string } | undefined {
  const [, directory, path] = /^(.*)\/(state\/\d+\/_stateSchema\/[^/]+\/[^/]+)$/s.exec(uri) ?? [];
  return directory === undefined || path === undefined ? undefined : { directory, path };
}
