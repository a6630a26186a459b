import type { Chunks } from '../../../formats/chunk-cursor.ts';
import { Fault } from '../../../formats/query/log-text.ts';
import { parseStateChecksum } from '../../../formats/query/state-files.ts';
import { checkStateStream, LARGEST_BLOCK } from '../../../formats/query/state-stream.ts';
import { checkTable, type TableId } from '../../../formats/rocksdb/table.ts';
import { hasCode } from '../../../support/errors.ts';
import { Relay } from '../../../support/relay.ts';
import { formatBytes, MIB } from '../../../support/units.ts';
import { nameOf } from '../../batch-log/log-folder.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { checkContent } from '../../folder/content-watch.ts';
import { type ContentCheck } from '../../folder/content-check.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import type { OperatorState } from '../read/state.ts';
import { missingState } from './state.ts';
import type { QuerySubject } from './subject.ts';

/** An SST file says only at its end where its blocks lie, so it is held. RocksDB aims at 64 MiB. */
const LARGEST_HELD_TABLE = 128 * MIB;
/** Enough for its footer and its id. */
const END_OF_A_TABLE = MIB;

/** Why a file was not checked in full. */
class Unchecked {
  constructor(readonly reason: string) {}
}

type Judgement = Fault | Unchecked | undefined;
type Judge = (chunks: Chunks) => Promise<Judgement>;

async function judgeRecords(chunks: Chunks, hasEndMark: boolean): Promise<Judgement> {
  try {
    return await checkStateStream(chunks, { hasEndMark });
  } catch (error) {
    if (!hasCode(error, 'limit-exceeded')) throw error;
    return new Unchecked(`its codec works on more than ${formatBytes(LARGEST_BLOCK)} at once`);
  }
}

async function judgeTable(chunks: Chunks, size: number, held: number, expected?: TableId): Promise<Judgement> {
  const [bytes, start] = [Buffer.alloc(held), size - held];
  let position = 0;
  for await (const chunk of chunks) {
    if (position + chunk.length > start)
      chunk.copy(bytes, Math.max(position - start, 0), Math.max(start - position, 0));
    position += chunk.length;
  }
  const table = await checkTable({ bytes, start });
  if (table instanceof Fault) return table;
  const { id, isWhollyChecked } = table;
  if (id && expected && (id.number !== expected.number || id.session !== expected.session)) {
    return new Fault('is another SST file than the snapshot’s MANIFEST names, as after SPARK-43404');
  }
  if (isWhollyChecked) return undefined;
  return new Unchecked(start > 0 ? `only its last ${formatBytes(held)} are held` : 'its layout is unknown');
}

/** Spark 4.1 and later keep the size and the CRC32C of each file beside it. Where they match, all of it is checked. */
async function judgeWithChecksum(path: string, chunks: Chunks, checksum: Buffer, judge: Judge): Promise<Judgement> {
  const expected = parseStateChecksum(checksum);
  if (expected instanceof Fault) return new Fault(`has a ${nameOf(path)}.crc that ${expected.reason}`, expected.hint);
  const { crc32c } = await import('@node-rs/crc32');
  const relay = new Relay(judge);
  let [size, crc] = [0, 0];
  for await (const chunk of chunks) {
    [size, crc] = [size + chunk.length, crc32c(chunk, crc)];
    await relay.give(chunk);
  }
  const judgement = await relay.end();
  if (expected.size !== size || expected.crc32c !== crc) return new Fault(`does not match ${nameOf(path)}.crc`);
  return judgement instanceof Fault ? judgement : undefined;
}

function checkOf(snapshot: Snapshot, loaded: OperatorState, path: string): ContentCheck[] {
  const beside = snapshot.entry(`${path}.crc`)?.kind === 'file' ? `${path}.crc` : undefined;
  const size = snapshot.entry(path)?.size ?? 0;
  let judge: Judge = () => Promise.resolve(undefined);
  let holds = 0;
  if (path.endsWith('.sst')) {
    holds = Math.min(size, beside === undefined ? LARGEST_HELD_TABLE : END_OF_A_TABLE);
    judge = (chunks) => judgeTable(chunks, size, holds, loaded.tableIds.get(path));
  } else if (/\.(delta|snapshot|changelog)$/.test(path)) {
    judge = (chunks) => judgeRecords(chunks, !path.endsWith('.changelog'));
  } else if (beside === undefined) {
    // A zip has been read for its list of files.
    return [];
  }
  const run: ContentCheck['run'] = async (chunks, checksum) => {
    const judgement = await (checksum ? judgeWithChecksum(path, chunks, checksum, judge) : judge(chunks));
    if (judgement instanceof Fault) {
      return missingState(snapshot, { ...loaded, lacks: [{ path, reason: judgement.reason }] });
    }
    const message = `${path} was not checked in full: ${judgement?.reason ?? ''}.`;
    return judgement ? [{ code: 'not-checked', severity: 'info', message, path }] : [];
  };
  return [{ path, beside, holds, run }];
}

/** One for each state file that the next batch loads, and that there is something to hold against. */
export function stateContentChecks(snapshot: Snapshot, state: readonly OperatorState[]): ContentCheck[] {
  return state.flatMap((loaded) => loaded.files.flatMap((path) => checkOf(snapshot, loaded, path)));
}

export const stateContent = defineCheck({
  codes: ['missing-state', 'not-checked'],
  async run({ query: { snapshot }, state, request }: QuerySubject) {
    const findings = await checkContent(snapshot, request.deep ? stateContentChecks(snapshot, state) : []);
    return findings as FindingOf<'missing-state' | 'not-checked'>[];
  },
});
