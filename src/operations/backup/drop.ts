import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { CkptError, ignoring } from '../../support/errors.ts';
import { dropAdvice, isGood, listAdvice, matchId, readCatalogue, type Catalogue } from './catalogue.ts';
import { byHistory } from './histories.ts';
import type { KeyOptions } from './key-file.ts';
import { DROPPING, prune } from './prune.ts';
import { openRepository } from './repository-access.ts';

/** Give exactly one of `history` and `id`. */
export interface DropOptions extends OperationOptions, KeyOptions {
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

interface Choice extends Pick<DropReport, 'dropped' | 'goodLeft' | 'findings'> {
  /** The whole id of the backup or the history. */
  match: string;
}

function choose(repository: Repository, { backups, unreadable, notes }: Catalogue, options: DropOptions): Choice {
  const all = [...unreadable, ...backups.map((backup) => ({ id: backup.id, history: backup.history.id }))];
  const [flag, key] = options.id === undefined ? (['--history', 'history'] as const) : (['--id', 'id'] as const);
  const begun = notes.all.flatMap((subject) => (subject.startsWith(DROPPING) ? subject.slice(DROPPING.length) : []));
  const known = [...all.flatMap((backup) => backup[key] ?? []), ...begun];
  const match = matchId(repository, flag, options[key] ?? '', known, true);
  const named = new Set(all.filter((backup) => backup[key] === match).map(({ id }) => id));

  // A set goes as a whole, but never with the newest good backup of a job that was not named.
  const heads = key === 'id' ? [] : byHistory(backups.filter(isGood)).flatMap((members) => members.slice(-1));
  const needed = heads.filter(({ id, history }) => named.has(id) && history.id !== match);
  for (const { id } of needed) named.delete(id);
  const findings = needed.map(({ id, job = '', history }): Finding => ({
    code: 'new-history',
    severity: 'warning',
    message: `Set ${id} stays, since it holds the newest good backup of ${job} in history ${history.id}.`,
    ...dropAdvice('To drop it all the same', repository, '--id', id),
  }));
  const left = new Set(backups.filter((backup) => isGood(backup) && !named.has(backup.id)).map(({ id }) => id));
  return { match, dropped: [...named], goodLeft: left.size, findings };
}

/** Deletes one history or one backup, and the content that nothing else uses. */
export function drop(options: DropOptions): Promise<DropReport> {
  return withSession(options, async (session) => {
    const target = await openRepository(session, options.repository);
    const { repository } = target;
    if ((options.history === undefined) === (options.id === undefined))
      throw new CkptError('usage', 'Give either --history or --id', listAdvice(repository));
    await repository.mustExist();
    const reportOf = (status: DropReport['status'], { dropped, goodLeft, findings }: Choice): DropReport => ({
      repository: repository.uri,
      ...{ status, dropped, goodLeft, findings },
    });
    if (options.dryRun)
      return reportOf('planned', choose(repository, await readCatalogue(session, repository), options));

    let choice: Choice | undefined;
    const pruned = await prune(session, target, async (catalogue) => {
      choice = choose(repository, catalogue, options);
      // With this note, the same command still knows the name once the manifests are gone. A full disk takes none.
      await catalogue.notes.add([DROPPING + choice.match]).catch(ignoring('no-space'));
      return choice.dropped;
    });
    if (pruned && choice) return reportOf('done', { ...choice, findings: [...choice.findings, ...pruned.findings] });
    throw new CkptError('refused', `Another process is using ${repository.uri}, so nothing was dropped`, {
      hint: 'Run the command again once that backup, restore or verify has ended.',
    });
  });
}
