import type { Step } from '../../checkpoint/job/job.ts';
import { applyOne } from '../../pipeline/apply.ts';
import { IN_PLACE } from '../../pipeline/change.ts';
import type { SinkReport, TransferReport } from '../../pipeline/report.ts';
import type { OperationOptions, Session } from '../../pipeline/session.ts';
import { runModeOf, type RunOptions } from '../transfer-options.ts';

export interface AmendOptions extends OperationOptions, RunOptions {
  location: string;
  /** The output folder of the query's file sink, which is kept in step. */
  sink?: string;
}

export interface AmendReport extends TransferReport {
  /** The sink that `sink` named, or that lies in the checkpoint's own folder. */
  sink: SinkReport | null;
}

/** Changes a checkpoint and its sink where they lie. `words` are the command's name and its own flags. */
export async function amendInPlace(
  session: Session,
  options: AmendOptions,
  [name = '', ...flags]: string[],
  step: Step,
): Promise<AmendReport> {
  const { location, sink } = options;
  const command = ['ckpt', name, location, ...(sink === undefined ? [] : ['--sink', sink]), ...flags];
  const outcome = await applyOne(
    session,
    {
      purpose: 'amend',
      checkpoint: { from: location, to: IN_PLACE },
      output: sink === undefined ? undefined : { from: sink, to: IN_PLACE },
      steps: [step],
    },
    { command, ...runModeOf(options) },
  );
  return { ...outcome.checkpoint, sink: outcome.sink ?? null };
}
