import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { checkpointOf, type Job } from '../../checkpoint/job/job.ts';
import { repair as repairStep } from '../../checkpoint/job/steps/repair.ts';
import { withSession } from '../../pipeline/session.ts';
import { usageError } from '../../support/errors.ts';
import { flagWords } from '../transfer-options.ts';
import { amendInPlace, type AmendOptions, type AmendReport } from './in-place.ts';
import { withRepairHints } from './repair-hints.ts';

export interface RepairOptions extends AmendOptions {
  /** For a lost `metadata`: the query's id, or `new`. */
  queryId?: string;
  /** Go back over committed batches, although their output is then written twice. */
  acceptReplay?: boolean;
  /** Go on without what is gone for good: a sink's files, or a receiver's blocks. */
  dropMissing?: boolean;
  /** Epoch milliseconds: take older files out of the sink's log. */
  pruneBefore?: number;
  /** Another sink, whose files are added to this one. */
  merge?: string;
  /** The sink's files are this query's: fill a hole in its log with every file that the log does not name. */
  trustFiles?: boolean;
}

function flagsOf({ dropMissing, pruneBefore, merge, trustFiles, queryId, acceptReplay }: RepairOptions): string[] {
  const cutoff = pruneBefore === undefined ? undefined : new Date(pruneBefore);
  const ofSink = { 'drop-missing': dropMissing, 'prune-before': cutoff, merge, 'trust-files': trustFiles };
  return flagWords({ ...ofSink, 'query-id': queryId, 'accept-replay': acceptReplay });
}

function checkUsage(job: Job, { dropMissing, pruneBefore, merge, trustFiles }: RepairOptions): void {
  const { accepts } = checkpointOf(job).steps;
  const given = { dropMissing, pruneBefore, merge, trustFiles };
  const [option] =
    Object.entries(given).find(([name, value]) => value && !accepts.includes(name as keyof typeof given)) ?? [];
  const flag = option?.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  if (flag !== undefined && !job.output)
    throw usageError(`--${flag} changes a file sink`, 'Name its folder with --sink.');
}

/** Mends what can be mended without loss. For the rest, a finding names the option that accepts the loss. */
export function repair(options: RepairOptions): Promise<AmendReport> {
  return withSession(options, async (session) => {
    const { queryId, acceptReplay, dropMissing, pruneBefore, trustFiles } = options;
    const report = await amendInPlace(session, options, ['repair', ...flagsOf(options)], async (job) => {
      checkUsage(job, options);
      const merge = options.merge === undefined ? undefined : await Snapshot.of(await session.tree(options.merge));
      return repairStep({ queryId, acceptReplay, dropMissing, pruneBefore, trustFiles, merge })(job);
    });
    return { ...report, findings: withRepairHints(report.findings, { ...options, onlyFlags: true }) };
  });
}
