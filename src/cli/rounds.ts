// What the commands that can keep running have in common.
import type { Finding } from '../checkpoint/findings/finding.ts';
import type { BackupSeriesReport, SeriesOptions } from '../operations/backup/series.ts';
import { CkptError, usageError } from '../support/errors.ts';
import { count, formatTime } from '../support/units.ts';
import type { Outcome } from './command.ts';
import type { Context } from './context.ts';
import { renderFindings } from './render/findings.ts';
import { isSwitchedOn } from './words.ts';

interface Rounds<Report> {
  /** What a round makes, such as `backup`. */
  noun: string;
  once: () => Promise<Report>;
  series: (options: Omit<SeriesOptions<Report>, 'signal'>) => Promise<BackupSeriesReport>;
  outcomeOf: (report: Report) => Outcome;
  /** A round of a series in a line each: what it did, and what it could not do. */
  summaryOf: (report: Report) => { done?: string; missed?: string };
}

function jsonLine(outcome: object): string {
  if (!(outcome instanceof CkptError)) return JSON.stringify(outcome);
  const { code, message, hint = '' } = outcome;
  return JSON.stringify({ error: { code, message, hint } });
}

export async function runRounds<Report extends { findings: Finding[] }>(
  { every, jsonLines, dryRun }: { every?: number; jsonLines?: boolean; dryRun?: boolean },
  { say, warn, verbose, typed }: Context,
  { noun, once, series, outcomeOf, summaryOf }: Rounds<Report>,
): Promise<Outcome> {
  const clash = jsonLines && ['json', 'quiet'].find((flag) => isSwitchedOn(typed, flag));
  if (clash) throw usageError(`--json-lines does not go with --${clash}`);
  if (every !== undefined && dryRun) throw usageError('--dry-run does not go with --every');
  const tellOfEnd = (error: unknown): never => {
    if (jsonLines && error instanceof CkptError) say(jsonLine(error));
    throw error;
  };
  if (every === undefined) {
    const report = await once().catch(tellOfEnd);
    return { ...outcomeOf(report), ...(jsonLines && { lines: [jsonLine(report)] }) };
  }

  const onRound = (outcome: Report | CkptError): void => {
    if (jsonLines) return say(jsonLine(outcome));
    const now = formatTime(Date.now());
    if (outcome instanceof CkptError) return warn(`${now} No ${noun}, will try again: ${outcome.message}`);
    const { done, missed } = summaryOf(outcome);
    if (done !== undefined) say(`${now} ${done}`);
    if (missed !== undefined) warn(`${now} ${missed}`);
    const grave = outcome.findings.filter(({ severity }) => severity !== 'info');
    for (const line of renderFindings(grave, verbose)) warn(line);
  };
  const report = await series({ every, onRound }).catch(tellOfEnd);
  const lines = jsonLines ? [] : [`Ended after ${count(report.taken, noun)}; ${report.missed} missed.`];
  return { report, exitCode: 0, lines };
}
