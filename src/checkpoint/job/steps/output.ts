// The steps that keep a query's file sink at the checkpoint's batch.
import type { BatchTimes, MendRequest } from '../../amend/requests.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { tableAsOf } from '../../output/tables/as-of.ts';
import type { Table } from '../../output/tables/index.ts';
import { mendSink } from '../../sink/amend/index.ts';
import { readGrowingSink } from '../../sink/read/live.ts';
import { amended, checkpointOf, companionsOf, holding, type Folder, type Job, type Step } from '../job.ts';
import { outputOf } from '../losses.ts';
import { addressOnCluster } from '../reach.ts';
import { sameAddress } from '../../../formats/address.ts';
import { usageError } from '../../../support/errors.ts';

export interface OutputGoal {
  /** The log must end at the last committed batch, not only reach it. */
  exactly: boolean;
  /** Of the checkpoint before it went back, which knows more batches. */
  times?: BatchTimes;
  /** Of a repair, which also gives a folder without a log a new one. */
  repair?: MendRequest;
}

/** A table keeps a log of its own, and a folder that is no file sink must never get one. */
export async function withOutputInStep(job: Job, { exactly, times, repair }: OutputGoal): Promise<Job> {
  const { writes, position } = checkpointOf(job);
  const { output: folder } = job;
  const output = folder?.placement.fate === 'stays' ? undefined : await outputOf(job);
  if (!folder || !writes || !output || output.kind === 'table') return job;
  if (output.sink.log.files.length === 0 && (!repair || output.owner === 'other')) return job;
  const goal = {
    last: exactly ? (position?.batch ?? -1) : writes.next - 1,
    exactly,
    times: times ?? (await writes.times()),
    address: addressOnCluster(folder.placement),
  };
  return { ...job, output: await amended(folder, await mendSink(folder.snapshot, goal, repair)) };
}

/** Takes the sink's log back to the checkpoint's batch, and writes anew what Spark has deleted of it since. */
export const outputInStep: Step = (job) => withOutputInStep(job, { exactly: true });

/**
 * The sink of a running query is listed after its checkpoint. A copy leaves out the batches that it has gained by then.
 * One that is written and not yet committed stays, since a reader of the sink may have seen it.
 */
export async function asOfItsCheckpoint(job: Job): Promise<Job> {
  const { checkpoint, output } = job;
  const writes = checkpoint.checkpoint?.writes;
  if (!writes || output?.placement.fate !== 'moves' || !(checkpoint.running || output.running)) return job;
  const last = checkpoint.running ? await writes.lastAllowed() : Infinity;
  if (output.checkpoint) {
    if (!checkpoint.running) return job;
    return { ...job, output: await holding(output, (await readGrowingSink(output.snapshot, last)).snapshot) };
  }
  const tableOf = async (snapshot: Snapshot): Promise<Table | undefined> => {
    const read = await writes.read(snapshot);
    return read.kind === 'table' ? read.table : undefined;
  };
  const isTooNew = async (version: Snapshot): Promise<boolean> => ((await tableOf(version))?.lastBatch ?? -1) > last;
  const table = await tableOf(output.snapshot);
  return table ? { ...job, output: { ...output, snapshot: await tableAsOf(output.snapshot, table, isTooNew) } } : job;
}

/** Takes the folder that goes to this address for the job's output. */
export function outputAt(address: string): Step {
  return (job) => {
    const output = companionsOf(job).find(({ placement }) => sameAddress(placement.address ?? '', address));
    if (!output) {
      throw usageError(
        `--sink ${address} lies in a folder that this run writes, and no sink goes there`,
        'Name the folder that the query will write to.',
      );
    }
    const others = (folders: Folder[]): Folder[] => folders.filter((folder) => folder !== output);
    const displaced = job.output ? [job.output] : [];
    return Promise.resolve({
      ...job,
      output,
      inputs: others(job.inputs),
      passengers: others([...displaced, ...job.passengers]),
    });
  };
}
