import { BACKUP_FLAGS } from '../backup-flags.ts';
import { defineCommand } from '../command.ts';
import { argument, valueFlag } from '../flag.ts';
import { backupLine, retentionLines, safeLines } from '../render/backups.ts';
import { transferOutcome } from '../render/transfer.ts';
import { runRounds } from '../rounds.ts';
import { RUN_FLAGS } from '../transfer-flags.ts';
import { BROKER_FLAGS } from '../kafka-flags.ts';

export const backupCommand = defineCommand({
  name: 'backup',
  summary: 'Back up a job, running or not',
  examples: [
    ['backup hdfs:///user/hadoop/checkpoint s3://backups/job', 'Take one backup'],
    ['backup hdfs:///checkpoint s3://backups/job --every 5m --keep 48', 'Keep the last four hours, until SIGTERM'],
    ['backup hdfs:///ck s3://backups/job --keep 12 --keep-daily 7 -n', 'See which backups would stay, and why'],
  ],
  flags: {
    source: argument('The checkpoint'),
    repository: argument("A folder for this job's backups alone"),
    sink: valueFlag("OUT: store the query's output folder too, in step with it"),
    ...BACKUP_FLAGS,
    ...BROKER_FLAGS,
    ...RUN_FLAGS,
  },
  async run(options, context) {
    const { backup, backupEvery } = await import('../../operations/backup/backup.ts');
    return runRounds(options, context, {
      noun: 'backup',
      once: () => backup(options),
      series: (series) => backupEvery({ ...options, ...series }),
      outcomeOf: (report) =>
        transferOutcome(report, 'Backed up', context.verbose, [
          ...[backupLine(report)].flatMap((line) => line ?? []),
          ...safeLines({ ...report, resendFrom: null }),
          ...retentionLines(options.dryRun || context.verbose ? report.retention : []),
        ]),
      summaryOf: (report) => ({
        done: backupLine(report),
        missed: report.id === null ? 'No backup, since the source would not resume:' : undefined,
      }),
    });
  },
});
