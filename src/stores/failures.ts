import { CkptError, type ErrorDetails } from '../support/errors.ts';

/** The failures that read the same on every store. */

/** For an error that is put in other words: its cause and its next step. */
export function detailsOf({ hint, fixes, cause }: CkptError): ErrorDetails {
  return { hint, fix: fixes, cause };
}

export function notFound(uri: string, hint = 'Check the path.'): CkptError {
  return new CkptError('not-found', `${uri} does not exist`, { hint });
}

export function occupied(uri: string): CkptError {
  return new CkptError('occupied', `${uri} already exists`, { hint: 'Choose another destination.' });
}

export function notAFolder(uri: string): CkptError {
  return new CkptError('failed', `${uri} is a file, not a folder`, { hint: 'Name the folder that holds it.' });
}

export function notAFile(uri: string): CkptError {
  return new CkptError('failed', `${uri} is a folder, not a file`, { hint: 'Check the path.' });
}

export function belowAFile(uri: string): CkptError {
  return new CkptError('occupied', `A file stands where ${uri} needs a folder`, {
    hint: 'Choose another destination.',
  });
}

export function symbolicLink(uri: string): CkptError {
  return new CkptError('unsafe-path', `${uri} is a symbolic link`, {
    hint: 'Replace the link with a copy of what it points at, or remove it.',
  });
}

export function checksumMismatch(uri: string, sent: string, held: string): CkptError {
  return new CkptError('checksum-mismatch', `${uri} does not hold what was written: sent ${sent}, but found ${held}`, {
    hint: 'Run the command again. If this repeats, check the disks and the network in between.',
    transient: true,
  });
}

export function interrupted(cause?: unknown): CkptError {
  return new CkptError('interrupted', 'Interrupted', { hint: 'Run the same command again to finish.', cause });
}

/** Not transient, so a call that is still being retried ends with its store. */
export function storeClosed(): CkptError {
  return new CkptError('interrupted', 'The store has been closed', { hint: 'Open it again.' });
}

export function throwIfInterrupted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw interrupted();
}

/** `not-found`, since the file that was being read is gone. */
export function replacedWhileRead(uri: string): CkptError {
  return new CkptError('not-found', `${uri} was replaced while it was being read`, {
    hint: 'Something still writes there. Run the command again.',
  });
}
