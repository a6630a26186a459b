import { defineCommand } from '../../command.ts';
import { argument, valueFlag } from '../../flag.ts';
import { renderFindings } from '../../render/findings.ts';

export const jobsInitCommand = defineCommand({
  name: 'jobs init',
  summary: 'Print a job file for all jobs under a folder',
  examples: [['jobs init hdfs://old-master:8020/user/hadoop > jobs.yaml', 'Write down the jobs of a cluster']],
  flags: {
    location: argument('The folder to search'),
    root: valueFlag("URI: the file's root, if that is a folder above"),
  },
  async run(options, { verbose, warn }) {
    const { initJobs } = await import('../../../operations/jobs/init/index.ts');
    const report = await initJobs(options);
    // Standard output is the file.
    for (const line of renderFindings(report.findings, verbose)) warn(line);
    return { report, lines: report.text.split('\n').slice(0, -1), essential: true };
  },
});
