import { isWholeSchema } from '../../../formats/query/state-files.ts';
import type { TableId } from '../../../formats/rocksdb/table.ts';
import { pathsOf } from '../../../stores/tree.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { LARGEST_METADATA } from './progress.ts';
import { partitionOf, splitSchemaPath, type Operator } from './state-layout.ts';
import { needsOf, type Lack } from './state-needs.ts';

/** One version of an operator's state, as Spark would load it. */
export interface OperatorState {
  operator: Operator;
  version: number;
  /** The files that it needs and has. */
  files: string[];
  /** What would make the load fail, once for each file. */
  lacks: Lack[];
  /** By its path, which SST file RocksDB expects there. */
  tableIds: Map<string, TableId>;
  /** The versions of the lists of files in its RocksDB snapshots. */
  zipVersions: Set<number>;
}

/** Spark compares the query with these before it loads any state. It writes an unrecorded one anew if that is gone. */
async function schemaLacks(snapshot: Snapshot, { id, metadata }: Operator): Promise<Lack[]> {
  const recorded = (metadata?.schemaPaths ?? []).flatMap((uri) => splitSchemaPath(uri)?.path ?? []);
  const unrecorded = new RegExp(`^state/${id}/0/([^/]+/)?_metadata/schema$`);
  const lacks: Lack[] = [];
  for (const path of [...recorded, ...pathsOf(snapshot.files).filter((each) => unrecorded.test(each))]) {
    if (!snapshot.entry(path)) lacks.push({ path, reason: 'is missing' });
    else if (!isWholeSchema(await snapshot.read(path, LARGEST_METADATA))) lacks.push({ path, reason: 'is cut short' });
  }
  return lacks;
}

/** An operator that keeps its schemas in `_stateSchema` finds them through its metadata alone, from batch 1 on. */
function metadataLacks(snapshot: Snapshot, { id, metadata, faultyMetadata }: Operator, version: number): Lack[] {
  const hasSchemas = snapshot.files.some(({ path }) => path.startsWith(`state/${id}/_stateSchema/`));
  const isThere = metadata ?? faultyMetadata ?? snapshot.entry(`state/${id}/_metadata/v2/${version}`);
  return version > 0 && hasSchemas && !isThere ? [{ path: `state/${id}/_metadata/v2`, reason: 'is missing' }] : [];
}

export async function readState(snapshot: Snapshot, operator: Operator, version: number): Promise<OperatorState> {
  const needs = operator.provider === 'other' ? [] : await needsOf(snapshot, operator, version);
  const files = needs.flatMap((need) => need.files);
  const lacks = [
    ...needs.flatMap((need) => need.lack ?? []),
    ...metadataLacks(snapshot, operator, version),
    ...(await schemaLacks(snapshot, operator)),
  ];
  const distinct = [...new Map(lacks.map((lack) => [lack.path, lack])).values()];
  const zips = needs.flatMap(({ zip }) => zip ?? []);
  const tableIds = new Map(
    zips.flatMap((zip) => zip.files.flatMap(({ path, id }) => (id ? [[path, id] as const] : []))),
  );
  return { operator, version, files, lacks: distinct, tableIds, zipVersions: new Set(zips.map((zip) => zip.version)) };
}

/** The size of the files that each partition loads. */
export function bytesByPartition(snapshot: Snapshot, { operator, files }: OperatorState): number[] {
  const sizes = new Array<number>(operator.stores.length / operator.storeNames.length).fill(0);
  for (const path of files)
    sizes[partitionOf(path)] = (sizes[partitionOf(path)] ?? 0) + (snapshot.entry(path)?.size ?? 0);
  return sizes;
}
