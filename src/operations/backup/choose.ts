import type { Finding } from '../../checkpoint/findings/finding.ts';
import { timeOfId } from '../../containers/repository/manifest.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { CkptError } from '../../support/errors.ts';
import { count, formatTime } from '../../support/units.ts';
import { listAdvice, matchId, type Backup, type Catalogue } from './catalogue.ts';
import { byHistory } from './histories.ts';
import type { KeyOptions } from './key-file.ts';
import type { BackupName } from './repository-access.ts';

/** Which backup to restore. By default the newest good one. */
export interface BackupChoice extends KeyOptions {
  /** The backup's id, or a start or an end that only one id has. */
  id?: string;
  /** Epoch milliseconds: the newest good backup that was taken no later. */
  before?: number;
  /** The id of a history. It is needed where the repository holds several. */
  history?: string;
}

function whichHistory(repository: Repository, heads: readonly Backup[]): CkptError {
  const choices = heads.map(({ job, history, time, source, batch, kind }) => {
    const reached = kind === 'dstream' || batch === null ? '' : ` at batch ${batch}`;
    const advice = `For "${job ?? history.identity?.title ?? source}", last backed up ${formatTime(time)}${reached} from ${source}, add`;
    return { advice, command: ['--history', history.id] };
  });
  const message = heads.some(({ job }) => job !== undefined)
    ? `${repository.uri} holds sets of jobs. Restore them together with ckpt jobs restore, or say which checkpoint alone`
    : `${repository.uri} holds ${heads.length} histories, so a job has started afresh, gone back, or shares it. Say which one to restore`;
  return new CkptError('refused', message, { fix: choices });
}

/** Tables show whole seconds, and a time copied from one should find its own row. */
export function latestFor(before: number | undefined): number {
  return before === undefined ? Infinity : before % 1000 === 0 ? before + 999 : before;
}

/** The id of the backup. A damaged one is chosen too, so that nobody gets an older one without asking for it. */
export function chooseBackup(
  repository: Repository,
  { backups, unreadable }: Catalogue,
  { id, before, history }: BackupChoice,
): BackupName & { findings: Finding[] } {
  const named =
    history &&
    matchId(
      repository,
      '--history',
      history,
      backups.map((backup) => backup.history.id),
    );
  const members = backups.filter((backup) => !named || backup.history.id === named);
  if (id !== undefined) {
    const ids = [...members, ...unreadable].map((each) => each.id);
    const match = matchId(repository, '--id', id, ids);
    const jobs = members.filter((each) => each.id === match);
    if (jobs.length > 1) throw whichHistory(repository, jobs);
    return { id: match, job: jobs[0]?.job, findings: [] };
  }
  const latest = latestFor(before);
  const inTime = members.filter(({ taken }) => taken <= latest);
  const heads = byHistory(inTime.filter(({ resumable }) => resumable)).flatMap((each) => each.slice(-1));
  if (heads.length > 1) throw whichHistory(repository, heads);

  const [head] = heads;
  const isNewer = (order: number): boolean => order > (head?.history.order ?? -Infinity);
  const lost = unreadable.findLast(
    (each) =>
      isNewer(each.order) && Date.parse(timeOfId(each.id)) <= latest && (!named || (each.history ?? named) === named),
  );
  if (lost) return { id: lost.id, findings: [] };
  if (!head) {
    const when = before === undefined ? '' : ` from before ${formatTime(before)}`;
    throw new CkptError('not-found', `${repository.uri} has no good backup${when}`, listAdvice(repository));
  }
  const passed = inTime.filter((backup) => isNewer(backup.history.order)).length;
  const message = `This is the newest good backup. Spark would not resume from the ${count(passed, 'newer one')}.`;
  return {
    id: head.id,
    job: head.job,
    findings: passed > 0 ? [{ code: 'stale-backup', severity: 'info', message }] : [],
  };
}
