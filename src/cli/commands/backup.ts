import type { BackupReport } from '../../operations/backup/backup.ts';
import { CkptError } from '../../support/errors.ts';
import { parseDuration } from '../../support/time-input.ts';
import { count, formatBytes, formatTime } from '../../support/units.ts';
import { defineCommand, type Context } from '../command.ts';
import { argument, parsedFlag } from '../flag.ts';
import { renderFindings } from '../render/findings.ts';
import { transferOutcome } from '../render/transfer.ts';
import { RUN_FLAGS } from '../transfer-flags.ts';
import { countFlag } from '../values.ts';

function summaryOf({ id, storedBytes, dropped }: BackupReport): string[] {
  if (id === null) return [];
  const drops = dropped.length > 0 ? `, ${count(dropped.length, 'old backup')} dropped` : '';
  return [`Backup ${id}: ${formatBytes(storedBytes)} new${drops}`];
}

function tellOfRound(outcome: BackupReport | CkptError, { say, warn, verbose }: Context): void {
  const now = formatTime(Date.now());
  if (outcome instanceof CkptError) return warn(`${now} No backup, will try again: ${outcome.message}`);
  for (const line of summaryOf(outcome)) say(`${now} ${line}`);
  if (outcome.id === null) warn(`${now} No backup, since the source would not resume:`);
  const grave = outcome.findings.filter(({ severity }) => severity !== 'info');
  for (const line of renderFindings(grave, verbose)) warn(line);
}

export const backupCommand = defineCommand({
  name: 'backup',
  summary: 'Back up a job, running or not',
  examples: [
    ['backup hdfs:///user/hadoop/checkpoint s3://backups/job', 'Take one backup'],
    ['backup hdfs:///checkpoint s3://backups/job --every 5m --keep 48', 'Keep the last four hours, until SIGTERM'],
  ],
  flags: {
    source: argument('The checkpoint'),
    repository: argument("A folder for this job's backups alone"),
    every: parsedFlag('Keep running, with a backup this often, such as 5m', parseDuration),
    keep: countFlag('Drop all but this many good backups of this job'),
    ...RUN_FLAGS,
  },
  async run({ every, ...options }, context) {
    const { backup, backupEvery } = await import('../../operations/backup/backup.ts');
    if (every === undefined) {
      const report = await backup(options);
      return transferOutcome(report, 'Backed up', context.verbose, summaryOf(report));
    }
    if (options.dryRun) throw new CkptError('usage', '--dry-run does not go with --every');

    const report = await backupEvery({ ...options, every, onRound: (outcome) => tellOfRound(outcome, context) });
    return { report, exitCode: 0, lines: [`Ended after ${count(report.taken, 'backup')}; ${report.missed} missed.`] };
  },
});
