import { keepBytes } from '../checkpoint/job/steps/copy.ts';
import { applyOne } from '../pipeline/apply.ts';
import type { TransferReport } from '../pipeline/report.ts';
import { withSession, type OperationOptions } from '../pipeline/session.ts';
import { engineOf, flagWords, runModeOf, type DestinationOptions, type EngineOptions } from './transfer-options.ts';

export interface CopyOptions extends OperationOptions, DestinationOptions, EngineOptions {
  source: string;
  /** Take any folder, such as a job's input, and do not look into it. */
  plain?: boolean;
}

/** Copies byte for byte, with empty folders and modification times. */
export function copy(options: CopyOptions): Promise<TransferReport> {
  return withSession(options, async (session) => {
    const { source, destination, plain, replace } = options;
    const checkpoint = { from: source, to: destination, engine: engineOf(options) };
    const run = {
      command: ['ckpt', 'copy', source, destination, ...flagWords({ plain })],
      replace,
      ...runModeOf(options),
    };
    return (
      await applyOne(
        session,
        { purpose: 'copy', checkpoint, steps: [keepBytes], takes: plain ? 'anything' : undefined },
        run,
      )
    ).checkpoint;
  });
}
