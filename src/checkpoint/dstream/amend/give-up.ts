// Spark fails on a block that it cannot read, at each start. Without its events in the block log, it goes on.
import { parseJava, writeJava, type Found } from '../../../formats/java/index.ts';
import { LIMITS } from '../../../formats/limits.ts';
import { parseLog, writeLog } from '../../../formats/write-ahead-log.ts';
import { collect } from '../../../stores/content.ts';
import { CkptError } from '../../../support/errors.ts';
import { advise } from '../../../support/fix.ts';
import { edited, untouched, type Amendment } from '../../amend/amendment.ts';
import type { Finding } from '../../findings/finding.ts';
import { amountOf, blockOf, editEvents, isBlockInfo, neededBlocks, type Block } from '../read/block-log.ts';
import { blocksByLog, readDataLogs, type DataLog } from '../read/data-logs.ts';
import { readMetadata, type Metadata } from '../read/metadata.ts';
import { removeBlocks } from './remove-blocks.ts';

const placeOf = ({ segment }: Block): string => `${segment?.uri ?? ''} ${segment?.offset ?? ''}`;

function blocksToRead({ loaded, log }: Metadata): Block[] {
  return loaded ? neededBlocks(log, loaded.blocksFrom).map(({ block }) => block) : [];
}

/** The files of the block log that name one of the blocks, without them. */
async function blockLogWithout(
  { snapshot, layout }: Metadata,
  places: ReadonlySet<string>,
): Promise<Map<string, Buffer>> {
  const isGone = (item: Found): boolean => isBlockInfo(item) && places.has(placeOf(blockOf(item)));
  const files = new Map<string, Buffer>();
  for (const { path } of layout.metadataLogs) {
    const { records } = parseLog(await snapshot.read(path, LIMITS.metadataBytes));
    const kept = records.flatMap((record) =>
      editEvents(record, (event, bytes) => {
        if (event.type === 'addition') return places.has(placeOf(event.block)) ? undefined : bytes;
        if (event.type === 'cleanup' || !event.blocks.some((block) => places.has(placeOf(block)))) return bytes;
        const stream = parseJava(bytes);
        removeBlocks(stream, isGone);
        return writeJava(stream);
      }),
    );
    if (records.some((record, index) => kept[index] !== record)) files.set(path, writeLog(kept));
  }
  return files;
}

/** Where a data log's damaged end begins. Left there with no event to name it, it would look like a hole in the block log. */
function damagedEnd({ exists, lost }: DataLog, blocks: readonly Block[]): number | undefined {
  const start = lost.reduce((first, { segment }) => Math.min(first, segment?.offset ?? first), Infinity);
  const later = blocks.filter(({ segment }) => (segment?.offset ?? 0) >= start);
  return exists && later.length === lost.length ? start : undefined;
}

function unaccepted(lost: readonly Block[]): Finding {
  return {
    code: 'missing-block',
    severity: 'error',
    outcome: 'fails',
    message: `The data logs no longer hold ${amountOf(lost)} that Spark has to process, and it fails on them.`,
    ...advise(
      'If no whole copy is left, the job can go on without those records. To give them up, add',
      '--drop-missing',
    ),
  };
}

/** Takes the blocks that no data log holds any more out of the block log. Unless `isAccepted`, it only blocks. */
export async function giveUpBlocks(metadata: Metadata, isAccepted: boolean): Promise<Amendment> {
  const { snapshot, log } = metadata;
  const needed = blocksToRead(metadata);
  const damaged = (await readDataLogs(metadata, needed, true)).filter((each) => each.lost.length > 0);
  const lost = damaged.flatMap((each) => each.lost);
  if (lost.length === 0 || log.unreadable.length > 0) return untouched(snapshot);
  if (!isAccepted) return { ...untouched(snapshot), findings: [unaccepted(lost)] };

  const places = new Set(lost.map(placeOf));
  const replace = await blockLogWithout(metadata, places);
  const remove: string[] = [];
  const byLog = blocksByLog(log, needed);
  for (const each of damaged) {
    const length = damagedEnd(each, byLog.get(each.path) ?? []);
    if (length === 0) remove.push(each.path);
    else if (length !== undefined && length < each.size)
      replace.set(each.path, await collect(await snapshot.open(each.path, { offset: 0, length }), each.path, Infinity));
  }
  const result = edited(snapshot, { replace, remove });

  const left = blocksToRead(await readMetadata(result));
  if (left.length !== needed.length - lost.length || left.some((block) => places.has(placeOf(block)))) {
    const next = advise('Start the job anew from its state', 'ckpt', 'export', snapshot.uri, 'EXPORT');
    throw new CkptError('unsupported', 'The block log holds its batches in a form that ckpt cannot edit', next);
  }
  const steps = damaged.map(({ path, lost: own }) => `Give up ${amountOf(own)} that ${path} no longer holds.`);
  const message = `${amountOf(lost)} could not be read, and the job goes on without them.`;
  const hint = 'Send those records again, if their source still has them.';
  return { snapshot: result, steps, findings: [{ code: 'missing-block', severity: 'warning', message, hint }] };
}
