import {
  parseDeltaLogName,
  parseVersionChecksum,
  readTransactions,
  type DeltaLogFile,
  type WriterBatches,
} from '../../../formats/tables/delta-log.ts';
import { collect } from '../../../stores/content.ts';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import type { Tree } from '../../../stores/tree.ts';
import { ignoring } from '../../../support/errors.ts';
import { inParallel } from '../../../support/parallel.ts';
import { MIB } from '../../../support/units.ts';
import { childrenOf, type Table } from './table.ts';

export const DELTA_LOG = '_delta_log';
const LARGEST_CHECKSUM = 16 * MIB;
const QUERY_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** What the log says of the table's writers. */
interface Memory {
  batches: WriterBatches;
  /** Every writer is in it, or at least the one that was asked for. */
  isEnough: boolean;
}

/** Undefined if the file does not tell, or has been cleaned up since it was listed. */
async function readLogFile(tree: Tree, { name, type }: DeltaLogFile): Promise<WriterBatches | undefined> {
  const path = `${DELTA_LOG}/${name}`;
  const read = async (): Promise<WriterBatches | undefined> => {
    const file = await tree.open(path);
    if (type !== 'checksum') return readTransactions(file.chunks);
    return parseVersionChecksum(await collect(file, path, LARGEST_CHECKSUM));
  };
  return read().catch(ignoring('not-found', 'limit-exceeded'));
}

const holdsWholeState = ({ type }: DeltaLogFile): boolean => type === 'checksum' || type === 'checkpoint';

/** Goes back from the newest version until the query turns up, a file holds the whole state, or versions are missing. */
async function recall(tree: Tree, log: readonly DeltaLogFile[], queryId: string | undefined): Promise<Memory> {
  const files = log.toSorted(
    (a, b) => b.last - a.last || Number(holdsWholeState(b)) - Number(holdsWholeState(a)) || a.first - b.first,
  );
  const batches: WriterBatches = new Map();
  let wanted = files[0]?.last ?? 0;
  for (let start = 0; start < files.length; start += DEFAULT_CONCURRENCY) {
    const some = files.slice(start, start + DEFAULT_CONCURRENCY);
    tree.expectReads(some.map(({ name }) => `${DELTA_LOG}/${name}`));
    const contents = await inParallel(some, DEFAULT_CONCURRENCY, (file) => readLogFile(tree, file));
    for (const [index, file] of some.entries()) {
      if (file.last < wanted) return { batches, isEnough: false };
      const content = contents[index];
      if (!content) continue;
      for (const [writer, batch] of content) if (!batches.has(writer)) batches.set(writer, batch);
      wanted = holdsWholeState(file) ? -1 : Math.min(wanted, file.first - 1);
      if (wanted < 0 || batches.has(queryId ?? '')) return { batches, isEnough: true };
    }
  }
  return { batches, isEnough: false };
}

/** With a catalog that decides on commits, the newest ones may not have reached the log. */
async function hasStagedCommits(tree: Tree, folders: readonly string[], newest: number): Promise<boolean> {
  for (const folder of folders.filter((name) => name === '_staged_commits' || name === '_commits')) {
    const staged = await childrenOf(tree, `${DELTA_LOG}/${folder}`);
    if (staged.some(({ path }) => Number(/^\d{20}/.exec(path)?.[0]) > newest)) return true;
  }
  return false;
}

function remedy(first: number): string {
  const rows =
    first === 0
      ? 'Delete the rows that this query wrote'
      : `RESTORE the table to the version whose epochId is ${first - 1} in DESCRIBE HISTORY`;
  return `${rows}. The table remembers the batches even then, so also write a new UUID into the checkpoint’s metadata file, or give foreachBatch a new txnAppId.`;
}

export async function readDeltaTable(tree: Tree, queryId: string | undefined): Promise<Table | undefined> {
  const names = (await childrenOf(tree, DELTA_LOG)).map(({ path }) => path);
  if (!names.some((name) => /^\d{20}\./.test(name))) return undefined;
  const log = names.flatMap((name) => parseDeltaLogName(name) ?? []);
  const newest = names.reduce((most, name) => Math.max(most, Number(/^\d{20}/.exec(name)?.[0] ?? 0)), 0);
  const table = { kind: 'delta', uri: tree.uri, log: DELTA_LOG, remedy } as const;
  const untold = (unchecked: string): Table => ({
    ...table,
    owner: 'unknown',
    lastBatch: undefined,
    namedWriters: new Map(),
    unchecked,
  });
  if (await hasStagedCommits(tree, names, newest)) return untold('Its catalog may hold newer commits than its log.');
  const onlyParquet = 'Only the Parquet checkpoint in its log could tell which batches it has taken.';
  if (!log.some(({ last }) => last >= newest)) return untold(onlyParquet);

  const { batches, isEnough } = await recall(tree, log, queryId);
  const lastBatch = batches.get(queryId ?? '');
  if (lastBatch !== undefined) return { ...table, owner: 'this', lastBatch, namedWriters: new Map() };
  const namedWriters = new Map([...batches].filter(([writer]) => !QUERY_ID.test(writer)));
  if (!isEnough) return { ...untold(onlyParquet), namedWriters };
  const owner = batches.size > 0 && namedWriters.size === 0 ? 'other' : 'unknown';
  return { ...untold('It has taken no batch under this query’s id.'), owner, namedWriters };
}
