import type { Session } from '../../pipeline/session.ts';
import { CkptError, messageOf, type ErrorCode } from '../../support/errors.ts';
import type { Fix } from '../../support/fix.ts';

/** An error that came once the work had begun. It stands in the report, beside where each job is now. */
export interface Failure {
  code: ErrorCode;
  message: string;
  hint: string;
  fix?: Fix;
}

export function failureOf(session: Session, thrown: unknown, job?: string): Failure {
  if (session.options.signal?.aborted) return { code: 'interrupted', message: 'Interrupted', hint: '' };
  const {
    code,
    message,
    hint = '',
    fixes,
  } = thrown instanceof CkptError ? thrown : new CkptError('failed', messageOf(thrown));
  return {
    code,
    message: job === undefined ? message : `${job}: ${message}`,
    hint,
    ...(fixes.length === 1 && { fix: fixes[0] }),
  };
}
