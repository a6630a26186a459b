import { CkptError } from '../../../support/errors.ts';
import { advise } from '../../../support/fix.ts';
import { formatTime } from '../../../support/units.ts';
import type { MendRequest, WayBack, WaysBack } from '../../amend/requests.ts';
import { isWholeUpTo } from '../../batch-log/log-folder.ts';
import { blocks, type Finding } from '../../findings/finding.ts';
import { listSinkLog } from '../../sink/read/sink.ts';
import { amended, checkpointOf, companionsOf, noting, type Job, type Step } from '../job.ts';
import { problemsOf } from '../judge.ts';
import { keepsTrack, outputOf } from '../losses.ts';
import { reaching } from '../reach.ts';
import { withOutputInStep } from './output.ts';

/** One of the two. */
export interface RewindRequest {
  /** The batch that is to be the last committed one: a query's batch id, or a DStream's batch time. */
  toBatch?: number;
  /** Epoch milliseconds: the newest batch that began no later. */
  before?: number;
}

function writtenAgain(first: number, last: number, isTracked: boolean): Finding {
  const batches = first === last ? `batch ${first}` : `the batches ${first} to ${last}`;
  const input = `the input of ${batches} can still be read`;
  if (isTracked)
    return {
      code: 'replayed-output',
      severity: 'info',
      message: `Spark reads the input of ${batches} again.`,
      assumes: input,
    };
  return {
    code: 'replayed-output',
    severity: 'warning',
    message: `Spark writes the output of ${batches} again. Kafka or a database then has those rows twice. A file sink or a table skips those batch ids, and silently drops their new rows.`,
    hint: 'For a file sink or a table, add --sink OUTPUT',
    assumes: `${input}, and the sink is neither a file sink nor a table`,
  };
}

/** Takes the checkpoint back, and its output with it. */
export async function goBack(job: Job, { batch, take }: WayBack, repair?: MendRequest): Promise<Job> {
  const { writes, position } = checkpointOf(job);
  const last = Math.max(writes?.planned ?? -1, writes ? (position?.batch ?? -1) : -1);
  const findings = last > batch ? [writtenAgain(batch + 1, last, keepsTrack(await outputOf(job)))] : [];
  const checkpoint = noting(await amended(job.checkpoint, await take()), { findings });
  return withOutputInStep({ ...job, checkpoint }, { exactly: true, times: await writes?.times(), repair });
}

/** The batches that a rewind can reach. */
export async function waysBack(job: Job): Promise<WaysBack> {
  const { steps, snapshot } = checkpointOf(job);
  if (!steps.waysBack) {
    throw new CkptError('usage', `${snapshot.uri} is a file sink, which goes back only with its query`, {
      hint: "Name the query's checkpoint, and this folder with --sink.",
    });
  }
  const { ways: all, limit } = await steps.waysBack();
  const log = job.output && listSinkLog(job.output.snapshot);
  const ways: WayBack[] = [];
  for (const way of all.filter(({ batch }) => !log?.files.length || isWholeUpTo(log, batch))) {
    if (!way.isUnsure || !blocks(await problemsOf(await goBack(job, way)))) ways.push(way);
  }
  return { ways, limit: ways[0] === all[0] ? limit : undefined };
}

function outOfReach(job: Job, { ways, limit }: WaysBack, { toBatch, before = 0 }: RewindRequest): CkptError {
  const what = toBatch === undefined ? `No batch up to ${formatTime(before)} can` : `Batch ${toBatch} cannot`;
  const [oldest, newest] = [ways[0], ways.at(-1)];
  const isTooNew = newest !== undefined && toBatch !== undefined && toBatch > newest.batch;
  const nearest = isTooNew ? newest : oldest;
  const range = nearest
    ? `The ${isTooNew ? 'newest' : 'oldest'} that can is ${nearest.batch}, from ${formatTime(nearest.time)}`
    : 'No batch has all its files';
  const further = isTooNew ? '' : `${limit ?? ''} To go further back, restore a backup. `.trimStart();
  const sink = job.output ? ['--sink', job.output.placement.uri] : [];
  const fix = advise(`${further}To list the batches`, 'ckpt', 'rewind', job.checkpoint.placement.uri, ...sink);
  return new CkptError('refused', `${what} be reached. ${range}`, fix);
}

/** Makes an earlier batch the last committed one. To ask for that is to accept that later ones are run again. */
export function rewindTo(request: RewindRequest, known?: WaysBack): Step {
  const { toBatch, before } = request;
  return async (job) => {
    const found = known ?? (await waysBack(job));
    const way = found.ways.findLast(({ batch, time }) =>
      before === undefined ? batch === toBatch : Date.parse(time) <= before,
    );
    if (!way) throw outOfReach(job, found, request);
    return goBack({ ...job, surroundings: { ...job.surroundings, acceptsReplay: true } }, way);
  };
}

/** Takes a job back to its last batch that read nothing of what its inputs have taken back. Without one, the judge blocks. */
export const rewindWithInputs: Step = async (job) => {
  const toBatch = await checkpointOf(job).steps.lastBatchInStep?.(reaching(companionsOf(job), job.surroundings.reach));
  return toBatch === undefined ? job : rewindTo({ toBatch })(job);
};
