import { applyOne } from '../pipeline/apply.ts';
import { IN_PLACE } from '../pipeline/change.ts';
import type { TransferReport } from '../pipeline/report.ts';
import { withSession, type OperationOptions } from '../pipeline/session.ts';
import { moveOf } from './move.ts';
import { mappingWords, runModeOf, type MappingOptions, type RunOptions } from './transfer-options.ts';

export interface RewriteOptions extends OperationOptions, RunOptions, MappingOptions {
  location: string;
}

/** Rewrites in place a checkpoint that another tool copied. The originals are kept beside it. */
export function rewrite(options: RewriteOptions): Promise<TransferReport> {
  return withSession(options, async (session) => {
    const { location } = options;
    const change = await moveOf(session, { from: location, to: IN_PLACE }, options);
    const command = ['ckpt', 'rewrite', location, ...mappingWords(options)];
    return (await applyOne(session, change, { command, ...runModeOf(options) })).checkpoint;
  });
}
