// What only a comparison of before and after shows: rows that a change would lose or double, though its result is sound.
import { sameAddress } from '../../formats/address.ts';
import { pathsOf } from '../../stores/tree.ts';
import { ignoring } from '../../support/errors.ts';
import { advise } from '../../support/fix.ts';
import { checkReplay } from '../amend/replay.ts';
import { nameBatches } from '../batch-log/findings.ts';
import type { Finding } from '../findings/finding.ts';
import { Snapshot } from '../folder/snapshot.ts';
import { identify } from '../kinds/identity.ts';
import type { AnyCheckpoint } from '../kinds/index.ts';
import type { Output } from '../output/output.ts';
import { TABLE_NAMES } from '../output/tables/index.ts';
import { readSink } from '../sink/read/sink.ts';
import { companionsOf, type Job } from './job.ts';
import { pinListing } from './pin-listing.ts';
import { reaching } from './reach.ts';

export async function outputOf({ checkpoint, output }: Job): Promise<Output | undefined> {
  return output && checkpoint.checkpoint?.writes?.read(output.snapshot);
}

/** Whether the output forgets the batches that are taken back, or would at least not hold their rows twice. */
export function keepsTrack(output: Output | undefined): boolean {
  return output?.kind === 'table' ? output.table.lastBatch !== undefined : output?.kind === 'files';
}

/** A batch that is planned and not committed is run again in any case. */
function isBehind(now: AnyCheckpoint, earlier: AnyCheckpoint): boolean {
  return (now.writes?.planned ?? now.position?.batch ?? Infinity) < (earlier.position?.batch ?? -1);
}

function inputGone(later: AnyCheckpoint, earlier: AnyCheckpoint, after: Job): Promise<Finding[]> {
  const reach = reaching(companionsOf(after), after.surroundings.reach);
  return checkReplay(later.steps.replayedFiles?.(earlier.snapshot) ?? [], reach);
}

function unacceptedReplay({ position }: AnyCheckpoint): Finding {
  return {
    code: 'replayed-output',
    severity: 'error',
    message: `The newest batch that is whole is ${position?.batch ?? 0}. From there Spark writes the output of the later ones again, so a sink without a log has those rows twice.`,
    ...advise(
      "Name a query's file sink with --sink, which loses and doubles nothing. For any other sink, add",
      '--accept-replay',
    ),
  };
}

async function isCutOrRebuilt(output: Output, { output: result }: Job): Promise<boolean> {
  if (output.kind === 'table' || !result) return false;
  const [old, now] = [output.sink, await readSink(result.snapshot)];
  const isRenumbered = pathsOf(old.log.files).join() !== pathsOf(now.log.files).join();
  return isRenumbered || old.faults.length > now.faults.length;
}

function notItsOwn(folder: string, { owner }: Output): Finding {
  const found = { code: 'foreign-output', severity: 'error', folder } as const;
  if (owner === 'other') {
    const message = `The files in ${folder} were not written during this query's batches, so they are another writer's. A change to the log would hide their rows, and this query does not write them again.`;
    const hint =
      'Check --sink. Give a query with a new checkpoint a new output folder, and join the old one to it later with ckpt repair --merge.';
    return { ...found, message, hint };
  }
  const message = `The times of the files in ${folder} do not show that this query wrote them. If another did, a change to the log hides its rows for good.`;
  return {
    ...found,
    message,
    hint: "Check --sink. If that is this query's output, ckpt repair takes your word with --trust-files.",
  };
}

/** The checkpoint that this one is a backup of, if it is still where it was and has gone on. */
async function laterSelf({
  checkpoint: { checkpoint, placement },
  surroundings,
}: Job): Promise<AnyCheckpoint | undefined> {
  const tree = placement.lastUsedAt === placement.uri ? undefined : await surroundings.reach(placement.lastUsedAt);
  const listed = tree && (await Snapshot.of(tree).catch(ignoring('not-found', 'denied', 'usage')));
  const there = listed && (await pinListing(listed, false)).checkpoint;
  if (!there || !checkpoint || !isBehind(checkpoint, there)) return undefined;
  const [own, other] = [
    await identify(checkpoint.kind, checkpoint.snapshot),
    await identify(there.kind, there.snapshot),
  ];
  return own && own.job === other?.job ? there : undefined;
}

function stillInUse(folder: string, { snapshot, position }: AnyCheckpoint): Finding {
  return {
    code: 'foreign-output',
    severity: 'error',
    folder,
    message: `The job that was backed up is still at ${snapshot.uri}, and has gone on to batch ${position?.batch ?? 0}. With the log of ${folder} taken back, that job and its readers fail.`,
    hint: 'To put the backup in its place, restore to that folder with --replace. To rehearse, restore with a copy of the sink.',
  };
}

async function ofTheLog(before: Job, after: Job): Promise<Finding[]> {
  const { output: folder, checkpoint } = before;
  const output = folder?.placement.fate === 'stays' || folder?.running ? undefined : await outputOf(before);
  if (!folder || !output || checkpoint.running || !(await isCutOrRebuilt(output, after))) return [];
  const { uri } = folder.placement;
  const isEmpty = output.kind !== 'table' && output.sink.data.count === 0;
  const isTrusted = output.owner === 'unknown' && after.surroundings.trustsOutput;
  if (output.owner !== 'this' && !isEmpty && !isTrusted) return [notItsOwn(uri, output)];
  const later = folder.placement.fate === 'is-amended' ? await laterSelf(before) : undefined;
  if (!later || !checkpoint.checkpoint) return [];
  const isReplaced = sameAddress(checkpoint.placement.lastUsedAt, checkpoint.placement.address ?? '');
  return isReplaced ? inputGone(later, checkpoint.checkpoint, after) : [stillInUse(uri, later)];
}

/** A name under which the table holds just the batches that are taken back is all but surely this job's. */
function skippedByName(output: Output | undefined, old: AnyCheckpoint, { writes }: AnyCheckpoint): Finding[] {
  if (output?.kind !== 'table' || !writes || !old.writes) return [];
  const { table } = output;
  const reached = old.writes.planned;
  const [name, batch] = [...table.namedWriters].find(([, last]) => last > writes.planned && last <= reached) ?? [];
  if (name === undefined || batch === undefined) return [];
  const message = `The ${TABLE_NAMES[table.kind]} table holds batch ${batch} under the name ${JSON.stringify(name)}. It would drop the new rows of ${nameBatches([[writes.planned + 1, batch]])} without a word.`;
  const hint = `${table.remedy(writes.next)} Then run this command without --sink.`;
  return [{ code: 'sink-ahead', severity: 'error', folder: table.uri, path: table.log, message, hint }];
}

async function ofGoingBack(before: Job, after: Job): Promise<Finding[]> {
  const [old, now] = [before.checkpoint.checkpoint, after.checkpoint.checkpoint];
  if (!old || !now || !isBehind(now, old)) return [];
  const output = await outputOf(before);
  const isAccepted = after.surroundings.acceptsReplay === true || keepsTrack(output);
  const replayed = [...skippedByName(output, old, now), ...(isAccepted ? [] : [unacceptedReplay(now)])];
  return [...(await inputGone(old, now, after)), ...replayed];
}

/** Delta and Hudi name their files from the table's folder on. Iceberg names them in full, and in Avro. */
async function ofAMovedTable(job: Job): Promise<Finding[]> {
  const { uri: folder = '', fate, lastUsedAt = '', address = lastUsedAt } = job.output?.placement ?? {};
  const output = fate === 'moves' && !sameAddress(address, lastUsedAt) ? await outputOf(job) : undefined;
  if (output?.kind !== 'table' || output.table.kind !== 'iceberg') return [];
  const message = `The Iceberg table names its files under ${lastUsedAt}. At ${address} it would still read and write there.`;
  const hint =
    "Keep such a table where it is, outside what moves. Or add --force, and have Iceberg's own tools rewrite its paths before the job starts.";
  return [{ code: 'foreign-reference', severity: 'error', folder, message, hint }];
}

export async function lossesIn(before: Job, after: Job): Promise<Finding[]> {
  return [...(await ofGoingBack(before, after)), ...(await ofTheLog(before, after)), ...(await ofAMovedTable(after))];
}
