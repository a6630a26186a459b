// --partitions and --state-store, as a step. Spark moves the rows only once the plan has passed.
import { posix } from 'node:path';
import { amended, checkpointOf, noting, type Job, type Step, type Workspace } from '../../checkpoint/job/job.ts';
import { isMadeBySpark, reshaped } from '../../checkpoint/query/reshape/files.ts';
import type { Reshaping } from '../../checkpoint/query/reshape/plan.ts';
import { partitionsOf, stateStoreOf, type StateShape } from '../../checkpoint/query/reshape/shape.ts';
import type { Session } from '../../pipeline/session.ts';
import { usageError } from '../../support/errors.ts';
import { findSpark } from './installation.ts';
import { moveRows } from './move-rows.ts';
import { isLocal, type SubmitOptions } from './submit.ts';

export interface ReshapeOptions extends StateShape, SubmitOptions {}

const isAsked = ({ partitions, stateStore }: StateShape): boolean => (partitions ?? stateStore) !== undefined;

/** They look as if they were the job's own. */
export function refuseIdleSubmit(shapes: readonly StateShape[], { master, sparkConf = {} }: SubmitOptions): void {
  if (shapes.some(isAsked) || (master === undefined && Object.keys(sparkConf).length === 0)) return;
  throw usageError(
    '--master and --spark-conf go with another number of partitions or another state store',
    "They are for the Spark job that moves a query's state. To change a DStream job's saved setting, use --set.",
  );
}

function planOf(job: Job, options: ReshapeOptions): Promise<Reshaping | undefined> {
  const { steps, snapshot } = checkpointOf(job);
  if (!steps.planReshaping) {
    throw usageError(
      `--partitions and --state-store go with a Structured Streaming checkpoint; ${snapshot.uri} is none`,
      "A DStream job's state goes into a new job with ckpt export.",
    );
  }
  return steps.planReshaping(options, async () => (await findSpark(options.sparkHome)).release);
}

/** It plans anew, since other steps may have followed the one that left it. */
async function work(session: Session, options: ReshapeOptions, job: Job, workspace: Workspace): Promise<Job> {
  const reshaping = await planOf(job, options);
  if (!reshaping?.rows) return job;
  const scratch = await workspace.onThisMachine();
  const folder = isLocal(options.master) ? posix.join(scratch, 'state') : await workspace.onTheCluster();
  const means = {
    ...options,
    spark: await findSpark(options.sparkHome),
    scratch,
    running: job.checkpoint.running,
    work: await session.place(folder),
  };
  return {
    ...job,
    checkpoint: await amended(job.checkpoint, await moveRows(session, reshaping, reshaping.rows, means)),
  };
}

/** None, unless a shape is asked for. */
export function reshapeSteps(session: Session, shape: StateShape, submit: SubmitOptions): Step[] {
  const options = { ...submit, partitions: partitionsOf(shape.partitions), stateStore: stateStoreOf(shape.stateStore) };
  const step: Step = async (job) => {
    const reshaping = job.checkpoint.account.isGivenUp ? undefined : await planOf(job, options);
    if (!reshaping) return job;
    const { rows, steps } = reshaping;
    if (!rows)
      return {
        ...job,
        checkpoint: await amended(job.checkpoint, { snapshot: await reshaped(reshaping), steps, findings: [] }),
      };
    return {
      ...job,
      checkpoint: noting(job.checkpoint, { steps }),
      work: { run: (planned, workspace) => work(session, options, planned, workspace), makes: isMadeBySpark },
    };
  };
  return isAsked(shape) ? [step] : [];
}
