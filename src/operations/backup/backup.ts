import { rank } from '../../checkpoint/findings/finding.ts';
import { isDamage } from '../../checkpoint/findings/weigh.ts';
import { withSession, type OperationOptions, type Session } from '../../pipeline/session.ts';
import { refuseOverlap } from '../../pipeline/destinations/beside.ts';
import { type TransferReport } from '../../pipeline/report.ts';
import { redactText } from '../../support/secrets.ts';
import { runModeOf, type RunOptions } from '../transfer-options.ts';
import { applyRetention, previewRetention, type Kept } from './keep.ts';
import type { KeyOptions } from './key-file.ts';
import { checkMetricsFile } from './metrics.ts';
import { openRepository } from './repository-access.ts';
import { RepositoryDestination } from './repository-destination.ts';
import { hasRetention, type RetentionOptions } from './retention.ts';
import { Round } from './round.ts';
import { safeTimesOf, type SafeTimes } from './safe-point.ts';
import { measuring, repeat, type BackupSeriesReport, type MetricsOptions, type SeriesOptions } from './series.ts';
import { applyOne } from '../../pipeline/apply.ts';
import { keepBytes } from '../../checkpoint/job/steps/copy.ts';

export interface BackupOptions extends OperationOptions, RunOptions, KeyOptions, RetentionOptions, MetricsOptions {
  source: string;
  repository: string;
}

export interface BackupReport extends TransferReport, SafeTimes, Kept {
  /** Null if no backup was recorded. */
  id: string | null;
  time: string | null;
  /** The id of the history that it belongs to. */
  history: string | null;
  /** A backup was recorded, and Spark would resume from it. */
  resumable: boolean;
  /** The repository holds good backups of another history. */
  startedAfresh: boolean;
  /** What the repository did not hold already. */
  storedBytes: number;
}

async function takeBackup(session: Session, options: BackupOptions): Promise<BackupReport> {
  hasRetention(options);
  const target = await openRepository(session, options.repository);
  await refuseOverlap((await session.place(options.source)).location, target.place.location);
  const round = new Round(session, target);
  const destination = new RepositoryDestination(round, options.shallow);
  const { checkpoint: report } = await applyOne(
    session,
    { purpose: 'copy', checkpoint: { from: options.source, to: destination }, steps: [keepBytes] },
    { command: ['ckpt', 'backup', options.source, options.repository], ...runModeOf(options) },
  );
  const { published, joined } = destination;
  const stored = published === undefined ? undefined : destination.staged;
  const kept =
    report.status === 'planned' && joined
      ? previewRetention(round, [{ joined, resumable: !report.findings.some(isDamage) }], options)
      : await applyRetention(round, published, options);
  // A running job is what a backup expects.
  const findings = report.findings.filter(({ code }) => code !== 'still-running');
  return {
    ...report,
    id: published ?? null,
    time: stored?.time ?? null,
    history: stored?.history?.id ?? null,
    resumable: stored?.resumable ?? false,
    startedAfresh: joined?.startedAfresh ?? false,
    storedBytes: round.storedBytes,
    ...safeTimesOf(stored),
    ...kept,
    findings: rank([...findings, ...kept.findings]),
  };
}

function takeMeasured(options: BackupOptions): Promise<BackupReport> {
  const named = { job: redactText(options.source), repository: redactText(options.repository) };
  return measuring(
    options,
    named,
    () => withSession(options, (session) => takeBackup(session, options)),
    (report) => {
      const { time, resumable, storedBytes } = report;
      return [{ ...named, storedBytes, good: resumable && time !== null ? { ...report, time } : undefined }];
    },
  );
}

/** Takes one consistent, incremental backup, of a running job too. */
export async function backup(options: BackupOptions): Promise<BackupReport> {
  await checkMetricsFile(options);
  return takeMeasured(options);
}

export interface BackupEveryOptions extends BackupOptions, SeriesOptions<BackupReport> {
  signal: AbortSignal;
}

/** Takes backups until the signal aborts, and rides out an outage of either side. */
export async function backupEvery(options: BackupEveryOptions): Promise<BackupSeriesReport> {
  await checkMetricsFile(options);
  return repeat(
    options,
    () => takeMeasured(options),
    ({ id }) => id,
  );
}
