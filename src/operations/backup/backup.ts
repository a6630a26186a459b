import { setTimeout as sleep } from 'node:timers/promises';
import { rank, type Finding } from '../../checkpoint/findings/finding.ts';
import { CkptError, hasCode } from '../../support/errors.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { refuseOverlap } from '../../pipeline/destinations/beside.ts';
import { runTransfer, type TransferReport } from '../../pipeline/pipeline.ts';
import { exactPlanner } from '../../pipeline/plan.ts';
import { runModeOf, type RunOptions } from '../transfer-options.ts';
import { beyondKeep, prune } from './prune.ts';
import { openRepository } from './repository-access.ts';
import { RepositoryDestination } from './repository-destination.ts';

export interface BackupOptions extends OperationOptions, RunOptions {
  source: string;
  repository: string;
  /** Afterwards, drop all but this many good backups of this job's history. */
  keep?: number;
}

export interface BackupReport extends TransferReport {
  /** Null if no backup was recorded. */
  id: string | null;
  time: string | null;
  /** The id of the history that it belongs to. */
  history: string | null;
  /** What the repository did not hold already. */
  storedBytes: number;
  /** The ids that `keep` dropped. */
  dropped: string[];
}

const BUSY: Finding = {
  code: 'repository-busy',
  severity: 'info',
  message: 'Another process is using the repository, so old backups stay until the next --keep.',
};

/** Takes one consistent, incremental backup, of a running job too. */
export function backup(options: BackupOptions): Promise<BackupReport> {
  return withSession(options, async (session) => {
    const { keep } = options;
    if (keep !== undefined && !(Number.isInteger(keep) && keep >= 1)) {
      throw new CkptError('usage', '--keep takes a whole number of 1 or more');
    }
    const target = await openRepository(session, options.repository);
    await refuseOverlap((await session.place(options.source)).location, target.place.location);
    const destination = new RepositoryDestination(session, target, options.shallow);
    const source = await session.tree(options.source);
    const report = await runTransfer(session, {
      source,
      destination,
      planner: exactPlanner(session, {}),
      ...runModeOf(options),
    });
    const { published } = destination;
    const pruned =
      keep !== undefined && published
        ? await prune(session, target, (catalogue) => beyondKeep(catalogue, published.id, keep))
        : { dropped: [], findings: [] };
    // A running job is what a backup expects.
    const findings = report.findings.filter(({ code }) => code !== 'still-running');
    return {
      ...report,
      id: published?.id ?? null,
      time: published?.time ?? null,
      history: published?.history ?? null,
      storedBytes: destination.storedBytes,
      dropped: pruned?.dropped ?? [],
      findings: rank([...findings, ...(pruned?.findings ?? [BUSY])]),
    };
  });
}

export interface BackupEveryOptions extends BackupOptions {
  /** Milliseconds from the start of one backup to the start of the next. */
  every: number;
  /** Ends the series. */
  signal: AbortSignal;
  /** Hears of each round: its report, or why it failed. */
  onRound?: (outcome: BackupReport | CkptError) => void;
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

// A timer that is set any longer fires at once.
const LONGEST_SLEEP = 2 ** 31 - 1;

/** Takes backups until the signal aborts, and rides out an outage of either side. */
export async function backupEvery(options: BackupEveryOptions): Promise<BackupSeriesReport> {
  const { every, signal, onRound } = options;
  if (!(every > 0)) throw new CkptError('usage', '--every takes a length of time above zero');
  const series: BackupSeriesReport = { taken: 0, missed: 0, last: null, findings: [] };
  for (let isFirst = true; !signal.aborted; isFirst = false) {
    const due = performance.now() + every;
    const outcome = await backup(options).catch((error: unknown) => error as CkptError);
    if (outcome instanceof CkptError) {
      if (outcome.code === 'interrupted') break;
      // At the very start these are mistakes in the command, which no waiting mends.
      if (isFirst && hasCode(outcome, 'usage', 'occupied', 'unsupported', 'denied', 'not-found')) throw outcome;
      series.missed++;
    } else {
      series[outcome.id === null ? 'missed' : 'taken']++;
      series.last = outcome.id ?? series.last;
      series.findings = outcome.findings;
    }
    onRound?.(outcome);
    const wait = Math.min(Math.max(0, due - performance.now()), LONGEST_SLEEP);
    await sleep(wait, undefined, { signal }).catch(() => undefined);
  }
  return series;
}
