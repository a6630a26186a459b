import type { Finding } from '../../checkpoint/findings/finding.ts';
import { Repository } from '../../containers/repository/repository.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { hasCode, ignoring, usageError } from '../../support/errors.ts';
import { readPassphrase, type KeyOptions } from './key-file.ts';
import { changingDescriptor, openRepository } from './repository-access.ts';

export interface RekeyOptions extends OperationOptions, KeyOptions {
  repository: string;
  /** A local file with the new passphrase. */
  newKeyFile: string;
}

export interface RekeyReport {
  repository: string;
  /** False if the new passphrase was already the repository's. */
  changed: boolean;
  findings: Finding[];
}

/** Changes the passphrase of an encrypted repository. The master key stays, so nothing else is written again. */
export function rekey(options: RekeyOptions): Promise<RekeyReport> {
  return withSession(options, async (session) => {
    const target = await openRepository(session, options.repository);
    const { repository } = target;
    const next = await readPassphrase(options.newKeyFile, '--new-key-file');
    const report = { repository: repository.uri, findings: [] };
    try {
      await repository.mustExist();
    } catch (error) {
      if (!hasCode(error, 'denied')) throw error;
      // A run that was killed after its one write has done its work.
      if (!(await new Repository(repository.store, repository.root, next).probe().catch(ignoring('denied'))))
        throw error;
      return { ...report, changed: false };
    }
    if (!repository.isEncrypted) {
      const hint = 'Only its first backup can encrypt a repository, so back up into a new folder with --key-file.';
      throw usageError(`${repository.uri} is not encrypted, so it has no key to change`, hint);
    }
    await changingDescriptor(session, target, async () => {
      await repository.mustExist();
      await repository.lockWith(next);
    });
    return { ...report, changed: true };
  });
}
