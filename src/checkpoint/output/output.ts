import type { Tree } from '../../stores/tree.ts';
import { cached } from '../../support/cached.ts';
import type { BatchTimes } from '../amend/requests.ts';
import type { Snapshot } from '../folder/snapshot.ts';
import { readSink, SINK_LOG, type Sink } from '../sink/read/sink.ts';
import { ownerOfFiles, ownerOfLog, type Owner } from './owner.ts';
import { readTable, type Table } from './tables/index.ts';

/** What the folder that a query writes to holds, and whose that is. */
export type Output =
  | {
      /** `files` has a file sink's log, `plain` has data and no log, and `missing` has neither. */
      kind: 'files' | 'plain' | 'missing';
      owner: Owner;
      sink: Sink;
      /** The first of the newest batches that the sink held already when the query ran them, so that Spark skipped them. */
      skippedFrom?: number;
    }
  | { kind: 'table'; owner: Owner; table: Table };

const tables = new WeakMap<Tree, Map<string | undefined, Promise<Table | undefined>>>();

/** No step changes a table, so it is read once. */
export function tableIn({ tree }: Snapshot, queryId?: string): Promise<Table | undefined> {
  return cached(
    cached(tables, tree, () => new Map()),
    queryId,
    () => readTable(tree, queryId),
  );
}

export async function readOutput(snapshot: Snapshot, queryId: string | undefined, times: BatchTimes): Promise<Output> {
  const table = await tableIn(snapshot, queryId);
  if (table) return { kind: 'table', owner: table.owner, table };
  const sink = await readSink(snapshot);
  if (sink.log.files.length > 0) return { kind: 'files', sink, ...(await ownerOfLog(sink, times)) };
  if (sink.summary.unloggedFiles === 0) return { kind: 'missing', owner: 'this', sink };
  return { kind: snapshot.entry(SINK_LOG) ? 'files' : 'plain', owner: await ownerOfFiles(snapshot, times), sink };
}
