import { pinCheckpoint } from '../../pipeline/pin.ts';
import { CkptError } from '../../support/errors.ts';
import type { Plan, StopContext } from './plan.ts';

/** For a job with no way to stop it. */
export async function planEnded({ session, watch: { tree }, job }: StopContext): Promise<Plan> {
  if ((await pinCheckpoint(session, tree, { watch: 'fully' })).running) {
    throw new CkptError(
      'still-running',
      `${tree.uri} is being written, and the job file gives no way to stop the job`,
      {
        hint: 'Give it a "stop" there, such as { marker: orders/stop }, or end it yourself.',
      },
    );
  }
  if (job.kind === 'dstream') return { findings: [] };
  const message = 'The checkpoint stands still, but so does that of an idle query.';
  const hint = 'Check that the application has ended, or give it a "stop".';
  return { findings: [{ code: 'not-checked', severity: 'info', message, hint, assumes: 'it has ended' }] };
}
