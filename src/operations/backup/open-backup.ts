import { posix } from 'node:path';
import { isArchive } from '../../containers/archive/names.ts';
import { DESCRIPTOR } from '../../containers/repository/names.ts';
import type { Session } from '../../pipeline/session.ts';
import type { Tree } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { readCatalogue } from './catalogue.ts';
import { chooseBackup, type BackupChoice } from './choose.ts';
import { existingRepository, openBackup } from './repository-access.ts';
import { fingerprintsIn } from '../../containers/repository/fingerprints.ts';
import type { Fingerprint } from '../../formats/kafka/fingerprint.ts';

/** A folder or an archive; of a repository, the chosen backup. */
export async function treeOrBackup(
  session: Session,
  text: string,
  choice: BackupChoice,
): Promise<{ tree: Tree; backup: string | null; fingerprints?: Fingerprint[] }> {
  const { store, location } = await session.place(text);
  if (isArchive(location.path) || !(await store.stat(posix.join(location.path, DESCRIPTOR)))) {
    if ((choice.id ?? choice.history ?? choice.before) === undefined)
      return { tree: await session.tree(text), backup: null };
    throw new CkptError('usage', `${location.uri} is no backup repository, so there is no backup to choose`);
  }
  const { repository } = await existingRepository(session, text);
  const chosen = chooseBackup(repository, await readCatalogue(session, repository), choice);
  const { tree, stored } = await openBackup(repository, chosen);
  return { tree, backup: chosen.id, fingerprints: fingerprintsIn(stored) };
}
