import { setTimeout as sleep } from 'node:timers/promises';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { OperationOptions } from '../../pipeline/session.ts';
import { CkptError, hasCode, messageOf, systemCodeOf } from '../../support/errors.ts';
import { redactText } from '../../support/secrets.ts';
import { recordRound, type JobMeasure } from './metrics.ts';

// A timer that is set any longer fires at once.
const LONGEST_SLEEP = 2 ** 31 - 1;
const MISTAKES = ['usage', 'malformed', 'occupied', 'refused', 'unsupported', 'denied', 'not-found'] as const;

export interface MetricsOptions {
  /** A local file that gets Prometheus's text format after each round. */
  metricsFile?: string;
}

export interface SeriesOptions<Report> {
  /** Milliseconds from the start of one round to the start of the next. */
  every: number;
  /** Ends the series. */
  signal: AbortSignal;
  /** Hears of each round: its report, or why it failed. */
  onRound?: (outcome: Report | CkptError) => void;
}

export interface BackupSeriesReport {
  /** Rounds that recorded a backup. */
  taken: number;
  /** Rounds that failed or were blocked. */
  missed: number;
  /** The id of the last backup that was recorded. */
  last: string | null;
  /** Those of the last round that got as far as a report. */
  findings: Finding[];
}

/** Runs one round, and writes its figures whatever comes of it. `named` stands for the jobs if it fails. */
export async function measuring<Report>(
  options: OperationOptions & MetricsOptions & { dryRun?: boolean },
  named: Pick<JobMeasure, 'job' | 'repository'>,
  take: () => Promise<Report>,
  measuresOf: (report: Report) => JobMeasure[],
): Promise<Report> {
  const { metricsFile: file, dryRun, onWarning } = options;
  if (file === undefined || dryRun) return take();
  const began = performance.now();
  // The backup matters more than its figures, whose standing still raises the alarm by itself.
  const record = (round: Parameters<typeof recordRound>[1]): Promise<void> =>
    recordRound(file, round, performance.now() - began).catch((error: unknown) =>
      onWarning?.(
        `No metrics were written to ${file}: ${error instanceof CkptError ? error.message : (systemCodeOf(error) ?? messageOf(error))}`,
      ),
    );
  try {
    const report = await take();
    await record({ jobs: measuresOf(report) });
    return report;
  } catch (error) {
    const failed = { job: redactText(named.job), repository: redactText(named.repository) };
    if (!hasCode(error, 'interrupted')) await record({ failed });
    throw error;
  }
}

/** Runs rounds until the signal aborts, and rides out an outage of either side. */
export async function repeat<Report extends { findings: Finding[] }>(
  { every, signal, onRound }: SeriesOptions<Report>,
  take: () => Promise<Report>,
  idOf: (report: Report) => string | null,
): Promise<BackupSeriesReport> {
  if (!(every > 0)) throw new CkptError('usage', '--every takes a length of time above zero');
  const series: BackupSeriesReport = { taken: 0, missed: 0, last: null, findings: [] };
  for (let isFirst = true; !signal.aborted; isFirst = false) {
    const due = performance.now() + every;
    const outcome = await take().catch((error: unknown) => error as CkptError);
    if (outcome instanceof CkptError) {
      if (outcome.code === 'interrupted') break;
      // At the very start these are mistakes in the command or its files, which no waiting mends.
      if (isFirst && hasCode(outcome, ...MISTAKES)) throw outcome;
      series.missed++;
    } else {
      const id = idOf(outcome);
      series[id === null ? 'missed' : 'taken']++;
      series.last = id ?? series.last;
      series.findings = outcome.findings;
    }
    onRound?.(outcome);
    const wait = Math.min(Math.max(0, due - performance.now()), LONGEST_SLEEP);
    await sleep(wait, undefined, { signal }).catch(() => undefined);
  }
  return series;
}
