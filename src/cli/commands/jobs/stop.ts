import { defineCommand } from '../../command.ts';
import { switchFlag } from '../../flag.ts';
import { jobsOutcome, renderJobsStop } from '../../render/jobs.ts';
import { JOB_FILE_FLAGS, STOP_TIMEOUT_FLAG } from './flags.ts';

export const jobsStopCommand = defineCommand({
  name: 'jobs stop',
  summary: 'Stop writers before their readers, and prove that all drained',
  examples: [['jobs stop jobs.yaml --dry-run', 'Say how each job would be stopped']],
  flags: {
    ...JOB_FILE_FLAGS,
    timeout: STOP_TIMEOUT_FLAG,
    dryRun: switchFlag('Say what would be done', 'n'),
    force: switchFlag('Stop a job although that will lose records, or not drain it'),
  },
  async run(options, { verbose }) {
    const { stopJobs } = await import('../../../operations/jobs/stop.ts');
    const report = await stopJobs(options);
    return jobsOutcome(report, verbose, renderJobsStop(report));
  },
});
