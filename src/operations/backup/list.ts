import { rank, type Finding } from '../../checkpoint/findings/finding.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { groupBy } from '../../support/group-by.ts';
import { formatDuration, formatTime } from '../../support/units.ts';
import { backupAdvice, damagedManifest, dropAdvice, isGood, readCatalogue, type Backup } from './catalogue.ts';
import { byHistory, isLater } from './histories.ts';
import type { KeyOptions } from './key-file.ts';
import { existingRepository } from './repository-access.ts';
import { safeTimesOf, type SafeTimes } from './safe-point.ts';

export interface ListBackupsOptions extends OperationOptions, KeyOptions {
  repository: string;
  /** Milliseconds. It is a blocking finding if the newest good backup is older. */
  maxAge?: number;
  /** Milliseconds. It is a blocking finding if the job has stood at one batch for longer. */
  maxStall?: number;
  /** Also give the job file that the newest set was taken by. */
  jobFile?: boolean;
}

/** One job of one backup. The jobs of a set have the same `id`. */
export interface BackupSummary extends SafeTimes {
  id: string;
  /** The job's name in the job file; null for a single backup. */
  name: string | null;
  /** The id of its history. */
  history: string;
  /** When the checkpoint was read, in ISO 8601. */
  time: string;
  source: string;
  kind: 'dstream' | 'structured' | 'file-sink';
  /** A DStream's batch time in epoch milliseconds, or a query's batch id. */
  batch: number | null;
  /** False for one that was forced past a blocking finding, or that `verify` has found damaged. */
  resumable: boolean;
  files: number;
  bytes: number;
}

/** The backups of one job from one start on, wherever it has run. */
export interface HistorySummary {
  id: string;
  /** The job's name in the job file; null for single backups. */
  name: string | null;
  /** The job, in words. */
  job: string;
  /** Where its newest backup was taken. */
  source: string;
  backups: number;
  /** The id of its newest good backup. */
  newestGood: string | null;
  /** When the job reached the batch of its newest backup, in ISO 8601. */
  batchSince: string;
}

export interface BackupsReport {
  repository: string;
  /** Of the repository's format. */
  version: number;
  encrypted: boolean;
  /** In the order in which they were taken. */
  backups: BackupSummary[];
  /** The one that got the last backup comes last. */
  histories: HistorySummary[];
  /** With `jobFile`. */
  jobFile?: string;
  findings: Finding[];
}

function summaryOf(backup: Backup): BackupSummary {
  const { id, history, time, source, kind, batch, files, bytes } = backup;
  const facts = { time, source, kind, batch, resumable: isGood(backup), files, bytes };
  return { id, name: backup.job ?? null, history: history.id, ...facts, ...safeTimesOf(backup) };
}

function summarizeHistories(backups: readonly Backup[]): HistorySummary[] {
  return byHistory(backups).flatMap((members) =>
    members.slice(-1).map(({ history, source, job }) => ({
      id: history.id,
      name: job ?? null,
      job: history.identity?.title ?? 'A job that cannot be told',
      source,
      backups: members.length,
      newestGood: members.findLast(isGood)?.id ?? null,
      batchSince: new Date(history.batchSince).toISOString(),
    })),
  );
}

/** The backups of each job of the newest job file, or else all of them as those of one job. */
function byJob(backups: readonly Backup[]): [name: string | undefined, backups: readonly Backup[]][] {
  const named = groupBy(backups, ({ job }) => job);
  return backups.at(-1)?.jobsOfFile?.map((name) => [name, named.get(name) ?? []]) ?? [[undefined, backups]];
}

function staleness(backups: readonly Backup[], maxAge: number, repository: Repository): Finding[] {
  return byJob(backups).flatMap(([name, own]) => {
    const newest = own.findLast(isGood);
    const age = newest ? Date.now() - newest.taken : Infinity;
    if (age <= maxAge) return [];
    const backup = name === undefined ? 'good backup' : `good backup of ${name}`;
    const message = newest
      ? `The newest ${backup} is ${formatDuration(age)} old, more than ${formatDuration(maxAge)}.`
      : `The repository holds no ${backup}.`;
    const advice = backupAdvice(
      'See why the scheduled backup has stopped, and take one now',
      repository,
      backups.at(-1),
    );
    return [{ code: 'stale-backup', severity: 'error', message, ...advice }];
  });
}

/** Fresh backups of a job that has thrown its state away would otherwise look like health. */
function freshStarts(backups: readonly Backup[], repository: Repository): Finding[] {
  return byJob(backups).flatMap(([name = 'The job', own]) => {
    const [newest, ...earlier] = byHistory(own.filter(isGood)).reverse();
    const first = newest?.[0];
    return earlier
      .flatMap((members) => members.slice(-1))
      .map(({ history, time }): Finding => ({
        code: 'new-history',
        severity: 'warning',
        message: `${name} has started afresh or gone back, or another job shares the repository: history ${history.id} ends at ${formatTime(time)}, and the backups go on in history ${first?.history.id ?? ''}.`,
        ...dropAdvice(
          `If the job has lost its state, stop it and restore with --history ${history.id}. Once those backups are no longer needed`,
          repository,
          '--history',
          history.id,
        ),
      }));
  });
}

/** A history that another has taken over from is no longer backed up, and is expected to stand still. */
function stalls(backups: readonly Backup[], maxStall: number): Finding[] {
  const found = { code: 'stalled-job', severity: 'error' } as const;
  const hint = 'Check that the job and ckpt backup both still run. A query without input has no new batch either.';
  if (backups.length === 0) return [{ ...found, message: 'The repository holds no backup.', hint }];
  const heads = byHistory(backups).flatMap((members) => members.slice(-1));
  return heads.flatMap((head, index) => {
    const { history, source, taken } = head;
    if (head.job !== undefined && !backups.at(-1)?.jobsOfFile?.includes(head.job)) return [];
    const later = heads.slice(index + 1).filter(({ job }) => job === head.job);
    const isOver = later.length > 0 && (Date.now() - taken > maxStall || later.some((each) => each.source === source));
    const stall = Date.now() - Math.min(history.batchSince, taken);
    if (isOver || stall <= maxStall) return [];
    const message = `As far as the backups show, the job at ${source} has finished no batch for ${formatDuration(stall)}, more than ${formatDuration(maxStall)}.`;
    return [{ ...found, message, hint }];
  });
}

function futureDates(backups: readonly Backup[]): Finding[] {
  return backups
    .filter(({ time }) => isLater(Date.parse(time)))
    .map(({ id, time }) => ({
      code: 'stale-backup',
      severity: 'info',
      message: `Backup ${id} is dated ${formatTime(time)}, by a clock that was ahead. It counts by the order in which it was taken.`,
    }));
}

async function newestJobFile(repository: Repository, backups: readonly Backup[]): Promise<string> {
  const newest = backups.findLast(({ job }) => job !== undefined);
  const stored = newest && (await repository.manifest(newest.id)).jobFile;
  if (!stored) throw new CkptError('not-found', `${repository.uri} holds no set of jobs, and so no job file`);
  return stored.text;
}

/** Lists the backups of a repository. It reads manifests only; `verify` reads the content. */
export function listBackups(options: ListBackupsOptions): Promise<BackupsReport> {
  return withSession(options, async (session) => {
    const { maxAge, maxStall } = options;
    const { repository } = await existingRepository(session, options.repository);
    const { backups, unreadable } = await readCatalogue(session, repository);
    return {
      repository: repository.uri,
      version: repository.version,
      encrypted: repository.isEncrypted,
      backups: backups.map(summaryOf),
      histories: summarizeHistories(backups),
      jobFile: options.jobFile ? await newestJobFile(repository, backups) : undefined,
      findings: rank([
        ...(maxAge === undefined ? [] : staleness(backups, maxAge, repository)),
        ...((maxAge ?? maxStall) === undefined ? [] : freshStarts(backups, repository)),
        ...(maxStall === undefined ? [] : stalls(backups, maxStall)),
        ...unreadable.map((backup) => damagedManifest(repository, backup, 'warning')),
        ...futureDates(backups),
      ]),
    };
  });
}
