import { gunzipSync } from 'node:zlib';
import { MIB } from '../../support/units.ts';
import { asArray, asObject, asString, Fault } from '../query/log-text.ts';

export const LARGEST_ICEBERG_METADATA = 256 * MIB;

/** Ids are decimal text, since they exceed 2^53. */
export interface IcebergSnapshot {
  id: string;
  parent: string | undefined;
  /** Of one that a streaming query committed. */
  batch: { queryId: string; id: number } | undefined;
  /** It is a compaction, which changes no rows. */
  keepsRows: boolean;
  /** It was written for an audit, and is part of the table only once it is published. */
  isStaged: boolean;
}

export interface IcebergMetadata {
  current: string | undefined;
  /** The newest snapshot of each branch but `main`. */
  branches: Map<string, string>;
  snapshots: Map<string, IcebergSnapshot>;
}

/** Of `v7.metadata.json`, as a Hadoop catalog names it, or `00007-<uuid>.metadata.json`. Either may be gzipped. */
export function icebergVersionOf(name: string): number | undefined {
  const [, hadoop, other] = /^(?:v(\d+)|(\d+)-[\da-f-]+)(?:\.gz)?\.metadata\.json(?:\.gz)?$/.exec(name) ?? [];
  const digits = hadoop ?? other;
  return digits === undefined ? undefined : Number(digits);
}

function parseWithExactIds(bytes: Buffer): unknown {
  try {
    const isGzipped = bytes[0] === 0x1f && bytes[1] === 0x8b;
    const text = (isGzipped ? gunzipSync(bytes, { maxOutputLength: LARGEST_ICEBERG_METADATA }) : bytes).toString();
    return JSON.parse(text.replace(/(snapshot-id"\s*:\s*)(-?\d+)/g, '$1"$2"'));
  } catch {
    return undefined;
  }
}

function asId(value: unknown): string | undefined {
  return typeof value === 'string' && /^-?\d+$/.test(value) && value !== '-1' ? value : undefined;
}

function snapshotOf(value: unknown): IcebergSnapshot[] {
  const fields = asObject(value) ?? {};
  const id = asId(fields['snapshot-id']);
  if (id === undefined) return [];
  const summary = asObject(fields.summary) ?? {};
  const queryId = asString(summary['spark.sql.streaming.queryId']);
  const epoch = asString(summary['spark.sql.streaming.epochId']) ?? '';
  return [
    {
      id,
      parent: asId(fields['parent-snapshot-id']),
      batch: queryId !== undefined && /^\d+$/.test(epoch) ? { queryId, id: Number(epoch) } : undefined,
      keepsRows: summary.operation === 'replace',
      isStaged: summary['wap.id'] !== undefined,
    },
  ];
}

export function parseIcebergMetadata(bytes: Buffer): IcebergMetadata | Fault {
  const metadata = asObject(parseWithExactIds(bytes));
  if (metadata?.['format-version'] === undefined) return new Fault('is not the whole metadata of an Iceberg table');
  const branches = new Map<string, string>();
  for (const [name, ref] of Object.entries(asObject(metadata.refs) ?? {})) {
    const head = asId(asObject(ref)?.['snapshot-id']);
    if (name !== 'main' && asObject(ref)?.type === 'branch' && head !== undefined) branches.set(name, head);
  }
  const snapshots = asArray(metadata.snapshots).flatMap(snapshotOf);
  return {
    current: asId(metadata['current-snapshot-id']),
    branches,
    snapshots: new Map(snapshots.map((snapshot) => [snapshot.id, snapshot])),
  };
}

/** A snapshot and its ancestors, newest first, as far as they have not expired. */
export function ancestry({ snapshots }: IcebergMetadata, head: string | undefined): IcebergSnapshot[] {
  const line = new Set<IcebergSnapshot>();
  for (let at = snapshots.get(head ?? ''); at && !line.has(at); at = snapshots.get(at.parent ?? '')) line.add(at);
  return [...line];
}
