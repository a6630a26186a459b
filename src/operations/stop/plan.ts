import type { Finding } from '../../checkpoint/findings/finding.ts';
import { CkptError } from '../../support/errors.ts';
import type { Session } from '../../pipeline/session.ts';
import type { Job } from './job.ts';
import type { StopReport } from './report.ts';
import { SETTLE_TIME, type Watch } from './watch.ts';

export interface StopContext {
  session: Session;
  watch: Watch;
  /** As it stood before anything was done. */
  job: Job;
  force: boolean;
}

/** The part of the report that depends on the way to the job. */
export type Actions = Partial<Pick<StopReport, 'marker' | 'signalled' | 'application'>> & { findings: Finding[] };

/** What one way of stopping would do. Making it changes nothing. */
export interface Plan extends Actions {
  /** Returns once the job has ended and its checkpoint stands still. Absent if that is so already. */
  carryOut?: () => Promise<Actions & { wasRunning: boolean }>;
}

/**
 * Makes sure that nothing writes to the checkpoint once its signalled driver has gone. A driver that was `verified` to
 * be this job's needs no long proof.
 */
export async function confirmEnd({ watch, job }: StopContext, verified: boolean, what: string): Promise<void> {
  if (await watch.staysQuiet(verified ? SETTLE_TIME : job.quietPeriod)) return;
  throw new CkptError('still-running', `${what}, but ${watch.tree.uri} is still being written`, {
    hint: 'Another application uses this checkpoint, or a supervisor has started the job again.',
  });
}

/** A driver that drains writes its checkpoint at least once more. */
export function untouchedWarning({ watch, job }: StopContext): Finding[] {
  if (watch.changes > 0 || job.kind !== 'dstream') return [];
  const message = `${watch.tree.uri} did not change while the driver stopped, so it may not be the folder that the job wrote to.`;
  return [{ code: 'not-checked', severity: 'warning', message, hint: 'Name the checkpoint itself, not a copy.' }];
}

export const NEVER_KILLED = 'It has been sent SIGTERM and nothing else. Run this again to go on waiting.';
