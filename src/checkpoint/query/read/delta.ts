import { asNumber, asObject, parseJson } from '../../../formats/query/log-text.ts';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { pathsOf } from '../../../stores/tree.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { LARGEST_METADATA } from './progress.ts';

export const DELTA_LOG = '_delta_log';
const COMMIT = /^_delta_log\/\d{20}\.json$/;

/** A Delta table remembers the last batch of each query that wrote to it, and skips any batch up to that one. */
export interface DeltaOutput {
  uri: string;
  /** -1 if the query has never written to it. Undefined if only the table's Parquet checkpoint could tell. */
  lastBatch: number | undefined;
}

export function isDeltaTable({ files }: Snapshot): boolean {
  return files.some(({ path }) => COMMIT.test(path));
}

export async function readDeltaOutput(table: Snapshot, queryId: string | undefined): Promise<DeltaOutput> {
  const commits = pathsOf(table.files)
    .filter((path) => COMMIT.test(path))
    .reverse();
  for (let start = 0; start < commits.length; start += DEFAULT_CONCURRENCY) {
    for (const bytes of (
      await table.readAll(commits.slice(start, start + DEFAULT_CONCURRENCY), 16 * LARGEST_METADATA)
    ).values()) {
      const lines = bytes
        .toString()
        .split('\n')
        .filter((line) => line.startsWith('{"txn"'));
      const own = lines.map((line) => asObject(asObject(parseJson(line))?.txn)).find((txn) => txn?.appId === queryId);
      if (own) return { uri: table.uri, lastBatch: asNumber(own.version) };
    }
  }
  return { uri: table.uri, lastBatch: /\/0+\.json$/.test(commits.at(-1) ?? '') ? -1 : undefined };
}
