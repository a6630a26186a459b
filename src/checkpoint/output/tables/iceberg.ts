import { Fault } from '../../../formats/query/log-text.ts';
import {
  ancestry,
  icebergVersionOf,
  LARGEST_ICEBERG_METADATA,
  parseIcebergMetadata,
  type IcebergMetadata,
  type IcebergSnapshot,
} from '../../../formats/tables/iceberg-metadata.ts';
import { collect } from '../../../stores/content.ts';
import type { Tree } from '../../../stores/tree.ts';
import { count } from '../../../support/units.ts';
import { childrenOf, type Table } from './table.ts';

export const ICEBERG_LOG = 'metadata';
const NEW_ID = 'write a new UUID into the checkpoint’s metadata file, so that the table takes them again';

/** Spark looks for the query among the current snapshot's ancestors, so a rollback makes it forget. */
function rollback(line: readonly IcebergSnapshot[], queryId: string | undefined, first: number): string {
  const isOwn = ({ batch }: IcebergSnapshot): boolean => batch !== undefined && batch.queryId === queryId;
  const oldest = line.findLastIndex((snapshot) => isOwn(snapshot) && (snapshot.batch?.id ?? -1) >= first);
  const target = line[oldest + 1];
  // Where the line breaks off, an earlier batch to be written again may lie in the snapshots that have expired.
  const reaches =
    line.slice(oldest + 1).some(isOwn) || line[oldest]?.batch?.id === first || line.at(-1)?.parent === undefined;
  if (oldest < 0 || !target || !reaches) {
    return `The table has no snapshot from before batch ${first}. Delete the rows from that batch on, and ${NEW_ID}.`;
  }
  const others = line.slice(0, oldest).filter((snapshot) => !isOwn(snapshot) && !snapshot.keepsRows).length;
  const loss = others > 0 ? `, which also takes back ${count(others, 'commit')} of other writers` : '';
  return `Roll the table back${loss}: CALL <catalog>.system.rollback_to_snapshot('<table>', ${target.id})`;
}

type Position = Pick<Table, 'owner' | 'lastBatch' | 'unchecked'>;

function positionOf(metadata: IcebergMetadata, queryId: string | undefined): Position {
  const isOwn = ({ batch }: IcebergSnapshot): boolean => batch !== undefined && batch.queryId === queryId;
  const line = ancestry(metadata, metadata.current);
  const lastBatch = line.find(isOwn)?.batch?.id;
  if (lastBatch !== undefined) return { owner: 'this', lastBatch };

  const snapshots = [...metadata.snapshots.values()];
  const own = snapshots.filter(isOwn);
  const isWhole = line.at(-1)?.parent === undefined;
  if (own.length === 0) {
    const owner = isWhole && snapshots.some(({ batch }) => batch) ? 'other' : 'unknown';
    const expiry = isWhole ? '' : ', but older ones have expired';
    return { owner, lastBatch, unchecked: `None of its snapshots names this query${expiry}.` };
  }
  const [branch] = [...metadata.branches].find(([, head]) => ancestry(metadata, head).some(isOwn)) ?? [];
  if (branch !== undefined || own.some(({ isStaged }) => isStaged)) {
    const place = branch === undefined ? 'staged for an audit' : `on its branch ${branch}`;
    return { owner: 'this', lastBatch, unchecked: `This query’s batches are ${place}.` };
  }
  if (isWhole || own.some(({ batch }) => batch?.id === 0)) return { owner: 'this', lastBatch: -1 };
  return { owner: 'this', lastBatch, unchecked: 'It was rolled back, and the snapshots before that have expired.' };
}

export async function readIcebergTable(tree: Tree, queryId: string | undefined): Promise<Table | undefined> {
  const [newest, rival] = (await childrenOf(tree, ICEBERG_LOG))
    .map(({ path }) => ({ path: `${ICEBERG_LOG}/${path}`, version: icebergVersionOf(path) ?? -1 }))
    .filter(({ version }) => version >= 0)
    .sort((a, b) => b.version - a.version);
  if (!newest) return undefined;
  const table = { kind: 'iceberg', uri: tree.uri, log: ICEBERG_LOG, namedWriters: new Map<string, number>() } as const;
  const untold = (unchecked: string): Table => ({
    ...table,
    owner: 'unknown',
    lastBatch: undefined,
    unchecked,
    remedy: (first) => `Roll the table back to its last snapshot before batch ${first}, with rollback_to_snapshot.`,
  });
  if (rival?.version === newest.version) {
    return untold(`Only its catalog knows whether ${newest.path} or ${rival.path} is current.`);
  }
  const file = await tree.open(newest.path);
  const metadata = parseIcebergMetadata(await collect(file, `${tree.uri}/${newest.path}`, LARGEST_ICEBERG_METADATA));
  if (metadata instanceof Fault) return untold(`${newest.path} ${metadata.reason}.`);
  const remedy = (first: number): string => rollback(ancestry(metadata, metadata.current), queryId, first);
  return { ...table, ...positionOf(metadata, queryId), remedy };
}
