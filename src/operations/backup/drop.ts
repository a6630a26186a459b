import type { Finding } from '../../checkpoint/findings/finding.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { isGood, listHint, matchId, readCatalogue, type Catalogue } from './catalogue.ts';
import { prune } from './prune.ts';
import { openRepository } from './repository-access.ts';

/** Give exactly one of `history` and `id`. */
export interface DropOptions extends OperationOptions {
  repository: string;
  /** Every backup of this history. */
  history?: string;
  /** This one backup. */
  id?: string;
  dryRun?: boolean;
}

export interface DropReport {
  repository: string;
  status: 'done' | 'planned';
  /** The ids of the backups. */
  dropped: string[];
  /** How many good backups the repository holds afterwards. */
  goodLeft: number;
  findings: Finding[];
}

/** Deletes one history or one backup, and the content that nothing else uses. */
export function drop(options: DropOptions): Promise<DropReport> {
  return withSession(options, async (session) => {
    const { history, id, dryRun } = options;
    const target = await openRepository(session, options.repository);
    const { repository } = target;
    if ((history === undefined) === (id === undefined)) {
      throw new CkptError('usage', 'Give either --history or --id', { hint: listHint(repository) });
    }
    await repository.mustExist();
    let goodLeft = 0;
    const choose = ({ backups, unreadable }: Catalogue): string[] => {
      const all = [...unreadable, ...backups.map((backup) => ({ id: backup.id, history: backup.history.id }))];
      const [flag, key] = id === undefined ? (['--history', 'history'] as const) : (['--id', 'id'] as const);
      const match = matchId(
        repository,
        flag,
        id ?? history ?? '',
        all.flatMap((backup) => backup[key] ?? []),
      );
      const dropped = all.filter((backup) => backup[key] === match).map((backup) => backup.id);
      goodLeft = backups.filter((backup) => isGood(backup) && !dropped.includes(backup.id)).length;
      return dropped;
    };
    const pruned = dryRun
      ? { dropped: choose(await readCatalogue(session, repository)), findings: [] }
      : await prune(session, target, choose);
    if (pruned) return { repository: repository.uri, status: dryRun ? 'planned' : 'done', goodLeft, ...pruned };
    throw new CkptError('refused', `Another process is using ${repository.uri}, so nothing was dropped`, {
      hint: 'Run the command again once that backup, restore or verify has ended.',
    });
  });
}
