import { asNumber, asObject, asString, Fault, parseJson, readText } from '../query/log-text.ts';

/** The newest batch that a table has taken from one writer: a query's id, or a name that the job chose. */
export type WriterBatches = Map<string, number>;

/** A file in `_delta_log` that can say, without Parquet, which batches the table has taken. */
export interface DeltaLogFile {
  name: string;
  /** A checksum and a checkpoint hold the whole state as of `last`; the others hold the changes from `first` on. */
  type: 'commit' | 'compaction' | 'checkpoint' | 'checksum';
  first: number;
  last: number;
}

const NAMES = [
  ['commit', /^(\d{20})\.json$/],
  ['compaction', /^(\d{20})\.(\d{20})\.compacted\.json$/],
  ['checkpoint', /^(\d{20})\.checkpoint\.[^.]+\.json$/],
  ['checksum', /^(\d{20})\.crc$/],
] as const;

/** A `txn` action is short. The rest of a longer line is not kept. */
const LONGEST_ACTION = 64 * 1024;

export function parseDeltaLogName(name: string): DeltaLogFile | undefined {
  for (const [type, pattern] of NAMES) {
    const [, first, last = first] = pattern.exec(name) ?? [];
    if (first !== undefined) return { name, type, first: Number(first), last: Number(last) };
  }
  return undefined;
}

function batchesIn(transactions: readonly unknown[]): WriterBatches {
  const batches: WriterBatches = new Map();
  for (const transaction of transactions.map(asObject)) {
    const [writer, batch] = [asString(transaction?.appId), asNumber(transaction?.version)];
    if (writer !== undefined && batch !== undefined) batches.set(writer, batch);
  }
  return batches;
}

/** The `txn` actions of a commit, a compaction or a JSON checkpoint, which has an action on each line. */
export async function readTransactions(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<WriterBatches> {
  const transactions: unknown[] = [];
  const take = (line: string): void => {
    if (!/^\s*\{\s*"txn"/.test(line)) return;
    transactions.push(asObject(parseJson(Buffer.from(line, 'latin1').toString()))?.txn);
  };
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = (unfinished + chunk.toString('latin1')).split('\n');
    unfinished = lines.pop()?.slice(0, LONGEST_ACTION) ?? '';
    lines.forEach(take);
  }
  take(unfinished);
  return batchesIn(transactions);
}

/** `N.crc` lists every writer, or leaves the list out: before Delta 3.3, and where there are many. */
export function parseVersionChecksum(bytes: Buffer): WriterBatches | undefined {
  const text = readText(bytes);
  const transactions = text instanceof Fault ? undefined : asObject(parseJson(text))?.setTransactions;
  return Array.isArray(transactions) ? batchesIn(transactions) : undefined;
}
