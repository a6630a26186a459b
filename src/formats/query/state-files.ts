import { MIB } from '../../support/units.ts';
import { sessionsOfTables } from '../rocksdb/manifest.ts';
import type { TableId } from '../rocksdb/table.ts';
import { readZipMembers } from '../zip.ts';
import { asArray, asNumber, asObject, asString, Fault, parseJson, readLines, readVersion } from './log-text.ts';
import type { JsonObject } from './log-text.ts';

const LARGEST_MANIFEST = 64 * MIB;

function parseVersionedJson(bytes: Buffer, newestVersion: number): JsonObject | Fault {
  const lines = readLines(bytes);
  if (lines instanceof Fault) return lines;
  const version = readVersion(lines[0] ?? '', newestVersion);
  if (version instanceof Fault) return version;
  return asObject(parseJson(lines.slice(1).join('\n'))) ?? new Fault('has no valid JSON after its version');
}

/** `state/<operator>/_metadata/metadata` or `…/_metadata/v2/<batch>`, since Spark 4.0. */
export interface OperatorMetadata {
  name: string | undefined;
  partitions: number | undefined;
  stores: string[];
  /** Absolute and not percent-encoded. Version 2 only: `transformWithState`, and joins from format 3 on. */
  schemaPaths: string[];
}

export function parseOperatorMetadata(bytes: Buffer): OperatorMetadata | Fault {
  const metadata = parseVersionedJson(bytes, 2);
  if (metadata instanceof Fault) return metadata;
  const stores = asArray(metadata.stateStoreInfo).map((store) => asObject(store) ?? {});
  return {
    name: asString(asObject(metadata.operatorInfo)?.operatorName),
    partitions: asNumber(stores[0]?.numPartitions),
    stores: stores.flatMap((store) => asString(store.storeName) ?? []),
    schemaPaths: stores.flatMap((store) => asArray(store.stateSchemaFilePaths).flatMap((path) => asString(path) ?? [])),
  };
}

/** Each version of a schema file holds at least a key's and a value's schema as JSON, between lengths and names. */
export function isWholeSchema(schema: Buffer): boolean {
  const text = schema.toString('latin1');
  const starts = [...text.matchAll(/\{"type":"struct","fields":\[/g)].length;
  return /^\0[\s\S]v\d/.test(text) && starts >= 2 && [...text.matchAll(/[[}]\]\}/g)].length >= starts;
}

/** Whether a schema file's key has no real column, as that of a global aggregation or limit, which has one partition. */
export function hasGlobalKey(schema: Buffer): boolean {
  const text = schema.toString('latin1');
  const key = text.slice(text.indexOf('{"type":"struct"'));
  return /^\{"type":"struct","fields":\[(?:\]|\{"name":"key","type":"(?:void|null)")/.test(key);
}

export interface RocksDbFile {
  /** Relative to the store's folder. */
  path: string;
  size: number;
  /** Of an SST file, where the snapshot's MANIFEST has it. */
  id?: TableId;
}

/** `<version>.zip` */
export interface RocksDbSnapshot {
  /** Of its list of files. Spark 4.0 writes 2 along with checkpoint ids, and every other release writes 1. */
  version: number;
  /** What it needs beside itself. */
  files: RocksDbFile[];
}

export function parseRocksDbSnapshot(zip: Buffer): RocksDbSnapshot | Fault {
  const members = readZipMembers(zip, (name) => name === 'metadata' || name.startsWith('MANIFEST-'), LARGEST_MANIFEST);
  const member = members?.get('metadata');
  if (!members || !member) return new Fault('is not a whole RocksDB snapshot');
  const list = parseVersionedJson(member, 2);
  if (list instanceof Fault) return new Fault(`has a list of files that ${list.reason}`, list.hint);
  const manifest = [...members].find(([name]) => name !== 'metadata')?.[1];
  const sessions = manifest && sessionsOfTables(manifest);
  const filesOf = (items: unknown, folder: string, key: string): RocksDbFile[] =>
    asArray(items).map((item) => {
      const fields = asObject(item) ?? {};
      const number = parseInt(asString(fields.localFileName) ?? '');
      const session = folder === 'SSTs' ? sessions?.get(number) : undefined;
      return {
        path: `${folder}/${asString(fields[key]) ?? ''}`,
        size: asNumber(fields.sizeBytes) ?? 0,
        id: session === undefined ? undefined : { number, session },
      };
    });
  return {
    version: parseInt(member.toString('latin1', 1, 12)),
    files: [...filesOf(list.sstFiles, 'SSTs', 'dfsSstFileName'), ...filesOf(list.logFiles, 'logs', 'dfsLogFileName')],
  };
}

/** Spark 4's `<state file>.crc`: the file's size and its CRC32C. */
export function parseStateChecksum(bytes: Buffer): { size: number; crc32c: number } | Fault {
  const { algorithm, value, mainFileSize } = asObject(parseJson(bytes.toString())) ?? {};
  if (algorithm !== 'CRC32C' || typeof value !== 'number' || typeof mainFileSize !== 'number') {
    return new Fault('is not a checksum as Spark writes it', 'Delete it: Spark reads a state file that has none.');
  }
  return { size: mainFileSize, crc32c: value >>> 0 };
}
