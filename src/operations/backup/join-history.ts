import type { Finding } from '../../checkpoint/findings/finding.ts';
import { identify } from '../../checkpoint/kinds/identity.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import type { HistoryRecord } from '../../containers/repository/manifest.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { dropAdvice, isGood, type Backup } from './catalogue.ts';
import { historyIdOf, predecessorOf, recordOf, type Newcomer } from './histories.ts';

/** The place of a new backup among the earlier ones. */
export interface Joined {
  time: number;
  record: HistoryRecord;
  /** The backup that it carries on from. */
  before: Backup | undefined;
  /** The job has good backups in another history. */
  startedAfresh: boolean;
  findings: Finding[];
}

function whyNew({ identity }: Newcomer, newest: Backup): string {
  const earlier = newest.history.identity;
  if (!identity || !earlier) return 'It cannot be told whether this is the job of the earlier backups';
  if (identity.job === earlier.job)
    return 'The job has gone back behind its last backup, or has run those batches anew';
  return `The last backup was of "${earlier.title}", but this is "${identity.title}": another job, or one that has started afresh`;
}

function changeOfJob(repository: Repository, newcomer: Newcomer, joined: Joined, newest?: Backup): Finding[] {
  const { before, record } = joined;
  const last = before ?? newest;
  if (!last) return [];
  const message = `The backup before this one was of ${last.source}.`;
  const elsewhere: Finding[] =
    last.source === newcomer.source
      ? []
      : [
          {
            code: 'other-source',
            severity: before ? 'info' : 'warning',
            message,
            hint: before ? undefined : 'If it is another job, give it another repository.',
          },
        ];
  if (before) return elsewhere;
  return [
    {
      code: 'new-history',
      severity: 'warning',
      message: `${whyNew(newcomer, last)}. So this backup begins history ${record.id}, and --keep leaves history ${last.history.id} alone.`,
      ...dropAdvice(
        `If the job has lost its state, stop it and restore with --history ${last.history.id}. Once those backups are no longer needed`,
        repository,
        '--history',
        last.history.id,
      ),
    },
    ...elsewhere,
  ];
}

function lostState(repository: Repository, { record }: Joined, holder: Backup | undefined): Finding[] {
  return record.lostState.map((path) => ({
    code: 'missing-state',
    severity: 'error',
    path,
    message: `The last good backup of this query has ${path}, but the checkpoint no longer has. Spark would fail, or go on without that state.`,
    ...dropAdvice(
      'If the folder was deleted, restore that backup. If the query no longer has that operator, drop its old backups',
      repository,
      '--history',
      holder?.history.id ?? record.id,
    ),
  }));
}

export async function joinHistory(
  repository: Repository,
  backups: readonly Backup[],
  { kind, snapshot }: AnyCheckpoint,
  resumable: boolean,
): Promise<Joined> {
  const time = Date.now();
  const newcomer = { time, source: snapshot.uri, kind, snapshot, resumable, identity: await identify(kind, snapshot) };
  const before = await predecessorOf(newcomer, backups);
  const id = before?.history.id ?? historyIdOf(newcomer.identity?.job, snapshot.uri, String(time));
  // The history of these must be known even when their own manifests cannot tell it.
  const follows = backups.filter((backup) => backup === before || (backup.derived && backup.history.id === id));
  const record = {
    id,
    // Whatever the clocks have said, a new backup comes last.
    order: Math.max(time, (backups.at(-1)?.history.order ?? 0) + 1),
    follows: follows.map((backup) => backup.id),
    ...recordOf(newcomer, before, backups),
  };
  const startedAfresh = backups.some((backup) => isGood(backup) && backup.history.id !== id);
  const joined: Joined = { time, record, before, startedAfresh, findings: [] };
  const holder = backups.findLast((each) => each.resumable && each.history.identity?.job === record.identity?.job);
  const findings = [
    ...lostState(repository, joined, holder),
    ...changeOfJob(repository, newcomer, joined, backups.findLast(isGood)),
  ];
  return { ...joined, findings };
}
