import { defineCommand } from '../../command.ts';
import { switchFlag } from '../../flag.ts';
import { renderJobsCheck } from '../../render/jobs.ts';
import { BUILD_FLAGS } from '../../transfer-flags.ts';
import { JOB_FILE_FLAGS } from './flags.ts';

export const jobsCheckCommand = defineCommand({
  name: 'jobs check',
  summary: 'Say whether each job would resume, and none is left out',
  examples: [
    ['jobs check jobs.yaml --deep', 'The check before a migration'],
    ['jobs check jobs.yaml --root hdfs://new-master:8020/user/hadoop', 'The same on the new cluster'],
  ],
  flags: { ...JOB_FILE_FLAGS, deep: switchFlag('Also read state files and data logs'), ...BUILD_FLAGS },
  async run(options, { verbose }) {
    const { checkJobs } = await import('../../../operations/jobs/check.ts');
    const report = await checkJobs(options);
    return { report, lines: renderJobsCheck(report, verbose) };
  },
});
