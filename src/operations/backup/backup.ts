import { rank } from '../../checkpoint/findings/finding.ts';
import { isDamage } from '../../checkpoint/findings/weigh.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { refuseOverlap } from '../../pipeline/destinations/beside.ts';
import { type TransferReport } from '../../pipeline/report.ts';
import { redactText } from '../../support/secrets.ts';
import { flagWords, runModeOf, type RunOptions } from '../transfer-options.ts';
import { applyRetention, previewRetention, type Kept } from './keep.ts';
import type { KeyOptions } from './key-file.ts';
import { checkMetricsFile } from './metrics.ts';
import { CheckpointInRepository, FolderInRepository } from './repository-destination.ts';
import { type RetentionOptions } from './retention.ts';
import { inRound, type Round } from './round.ts';
import { safeTimesOf, type SafeTimes } from './safe-point.ts';
import { measuring, repeat, type BackupSeriesReport, type MetricsOptions, type SeriesOptions } from './series.ts';
import { applyOne } from '../../pipeline/apply.ts';
import { keepBytes } from '../../checkpoint/job/steps/copy.ts';
import { sourceOf, type BrokerOptions } from '../kafka/options.ts';

export interface BackupOptions
  extends OperationOptions, RunOptions, KeyOptions, RetentionOptions, MetricsOptions, BrokerOptions {
  source: string;
  repository: string;
  /** The query's output folder, which is then stored in step with it. */
  sink?: string;
}

export interface BackupReport extends TransferReport, SafeTimes, Kept {
  /** Of `sink`. */
  output: TransferReport | null;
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

async function takeBackup(round: Round, options: BackupOptions): Promise<BackupReport> {
  const { session, target } = round;
  const { source, sink, shallow } = options;
  for (const folder of sink === undefined ? [source] : [source, sink])
    await refuseOverlap((await session.place(folder)).location, target.place.location);
  await round.check();
  if (sink !== undefined) round.refuseVersion1('a sink');
  const destination = new CheckpointInRepository(round, undefined, await sourceOf(session, options));
  const output = new FolderInRepository(round, async () => (await destination.before())?.sink);
  const { checkpoint: report, output: ofSink } = await applyOne(
    session,
    {
      purpose: 'copy',
      checkpoint: { from: source, to: destination },
      output: sink === undefined ? undefined : { from: sink, to: output },
      steps: [keepBytes],
    },
    { command: ['ckpt', 'backup', source, options.repository, ...flagWords({ sink })], ...runModeOf(options) },
  );
  const { joined } = destination;
  const stored =
    report.status === 'done'
      ? destination.entry(report.findings, { shallow, sink: ofSink && output.stored, inputs: [] })
      : undefined;
  const published = stored && (await round.publish({ time: stored.time, jobs: [stored] }));
  const kept =
    report.status === 'planned' && joined
      ? previewRetention(round, [{ joined, resumable: !report.findings.some(isDamage) }], options)
      : await applyRetention(round, published, options);
  // A running job is what a backup expects.
  const findings = report.findings.filter(({ code }) => code !== 'still-running');
  return {
    ...report,
    output: ofSink ?? null,
    id: published ?? null,
    time: stored?.time ?? null,
    history: stored?.history?.id ?? null,
    resumable: stored?.resumable ?? false,
    startedAfresh: joined?.startedAfresh ?? false,
    storedBytes: round.storedBytes,
    ...safeTimesOf(stored),
    ...kept,
    findings: rank([...findings, ...destination.ofKafka, ...kept.findings]),
  };
}

function takeMeasured(options: BackupOptions): Promise<BackupReport> {
  const named = { job: redactText(options.source), repository: redactText(options.repository) };
  return measuring(
    options,
    named,
    () => withSession(options, (session) => inRound(session, options, (round) => takeBackup(round, options))),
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
