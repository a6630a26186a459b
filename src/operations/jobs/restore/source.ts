// What a restore starts from: a job file that names a repository, or a repository that holds the file.
import { posix } from 'node:path';
import type { StoredJobFile } from '../../../containers/repository/manifest.ts';
import type { Repository } from '../../../containers/repository/repository.ts';
import { DESCRIPTOR } from '../../../containers/repository/names.ts';
import type { Session } from '../../../pipeline/session.ts';
import { CkptError } from '../../../support/errors.ts';
import { advise } from '../../../support/fix.ts';
import { formatTime } from '../../../support/units.ts';
import { listAdvice, type Backup } from '../../backup/catalogue.ts';
import { existingRepository, type OpenRepository } from '../../backup/repository-access.ts';
import { repositoryOf, type JobFile } from '../file/job-file.ts';
import { parseJobFile, readJobFile, type JobFileOptions } from '../file/read.ts';

export interface RestoreSource extends OpenRepository {
  /** Undefined if the user has named the repository. */
  given?: JobFile;
}

export async function openSource(session: Session, options: JobFileOptions): Promise<RestoreSource> {
  const { store, location } = await session.place(options.file);
  const isFolder = (await store.stat(location.path))?.kind === 'directory';
  if (isFolder && (await store.stat(posix.join(location.path, DESCRIPTOR))))
    return existingRepository(session, options.file);
  if (isFolder) {
    throw new CkptError('not-found', `${location.uri} is neither a job file nor a backup repository`, {
      hint: 'Name the job file, or the folder that its "repository" names.',
    });
  }
  const given = await readJobFile(session, options);
  return { ...(await existingRepository(session, repositoryOf(given))), given };
}

export function noSet(repository: Repository, backups: readonly Backup[], before: number | undefined): CkptError {
  const isSingle = backups.length > 0 && backups.every(({ job }) => job === undefined);
  const advice = isSingle
    ? advise('Its backups are of one checkpoint', 'ckpt', 'restore', repository.uri, 'DESTINATION')
    : listAdvice(repository);
  const when = before === undefined ? '' : ` from before ${formatTime(before)}`;
  return new CkptError('not-found', `${repository.uri} holds no set of jobs${when}`, advice);
}

export function parseStored({ text, root }: StoredJobFile, { uri }: Repository): Promise<JobFile> {
  return parseJobFile(Buffer.from(text), `The job file in ${uri}`, root);
}
