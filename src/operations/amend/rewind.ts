import type { RewindTarget } from '../../checkpoint/amend/requests.ts';
import type { Step } from '../../checkpoint/job/job.ts';
import { rewindTo, waysBack } from '../../checkpoint/job/steps/rewind.ts';
import { withSession } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { flagWords } from '../transfer-options.ts';
import { amendInPlace, type AmendOptions, type AmendReport } from './in-place.ts';

export interface RewindOptions extends AmendOptions {
  /** The batch that is to be the last committed one: a query's batch id, or a DStream's batch time. */
  toBatch?: number;
  /** Epoch milliseconds: the newest batch that began no later. Without either, nothing is changed. */
  before?: number;
}

export interface RewindReport extends AmendReport {
  /** The batches that could be reached before this run, oldest first. */
  targets: RewindTarget[];
}

/** Makes an earlier batch the last committed one. The originals are kept beside the checkpoint. */
export function rewind(options: RewindOptions): Promise<RewindReport> {
  return withSession(options, async (session) => {
    const { toBatch, before } = options;
    if (toBatch !== undefined && before !== undefined)
      throw new CkptError('usage', 'Give --to-batch or --before, not both');
    const onlyLists = toBatch === undefined && before === undefined;
    let targets: RewindTarget[] = [];
    const step: Step = async (job) => {
      const found = await waysBack(job);
      targets = found.ways.map(({ batch, time }) => ({ batch, time }));
      return onlyLists ? job : rewindTo({ toBatch, before }, found)(job);
    };
    // A list is wanted most of a checkpoint that is damaged, or still in use.
    const mode = onlyLists ? { dryRun: true, force: true, shallow: true } : {};
    const flags = flagWords({ 'to-batch': toBatch, before: before === undefined ? undefined : new Date(before) });
    return { ...(await amendInPlace(session, { ...options, ...mode }, ['rewind', ...flags], step)), targets };
  });
}
