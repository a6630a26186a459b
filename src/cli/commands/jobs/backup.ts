import { BACKUP_FLAGS } from '../../backup-flags.ts';
import { defineCommand } from '../../command.ts';
import { backupSummary, renderJobsBackup } from '../../render/sets.ts';
import { runRounds } from '../../rounds.ts';
import { RUN_FLAGS } from '../../transfer-flags.ts';
import { JOB_FILE_FLAGS } from './flags.ts';

export const jobsBackupCommand = defineCommand({
  name: 'jobs backup',
  summary: 'Back them all up as one consistent set',
  examples: [
    ['jobs backup jobs.yaml', "Store one set in the file's repository"],
    ['jobs backup jobs.yaml --every 5m --keep-within 4h --keep-daily 7', 'Keep doing so, until SIGTERM'],
  ],
  flags: { ...JOB_FILE_FLAGS, ...BACKUP_FLAGS, ...RUN_FLAGS },
  async run(options, context) {
    const { backupJobs, backupJobsEvery } = await import('../../../operations/jobs/backup/index.ts');
    return runRounds(options, context, {
      noun: 'set',
      once: () => backupJobs(options),
      series: (series) => backupJobsEvery({ ...options, ...series }),
      outcomeOf: (report) => ({
        report,
        lines: renderJobsBackup(report, context.verbose),
        // A finding that --force has passed does not count.
        exitCode: report.jobs.some(({ status }) => status === 'blocked') ? 3 : 0,
      }),
      summaryOf: backupSummary,
    });
  },
});
