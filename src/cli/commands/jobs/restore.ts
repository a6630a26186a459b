import { usageError } from '../../../support/errors.ts';
import { parseDuration } from '../../../support/time-input.ts';
import { JSON_LINES_FLAG, KEY_FLAG } from '../../backup-flags.ts';
import { defineCommand } from '../../command.ts';
import { argument, parsedFlag, repeatableFlag, switchFlag, valueFlag } from '../../flag.ts';
import { MIRROR_FLAGS } from '../../kafka-flags.ts';
import { restoreOutcome, standbySummary } from '../../render/sets.ts';
import { runRounds } from '../../rounds.ts';
import { REPLACE_FLAG, RUN_FLAGS, SUBMIT_FLAGS } from '../../transfer-flags.ts';
import { timeFlag } from '../../values.ts';
import { JOB_FILE_FLAGS } from './flags.ts';

export const jobsRestoreCommand = defineCommand({
  name: 'jobs restore',
  summary: 'Put the newest set under a new root, ready to start',
  examples: [
    ['jobs restore jobs.yaml --to hdfs://new-master:8020/user/hadoop --start', 'Recover from a lost cluster'],
    ['jobs restore jobs.yaml --to hdfs://standby:8020/jobs --precopy --every 1m', 'Keep a warm standby'],
    ['jobs restore s3://backups/jobs --to hdfs://test-master:8020/drill --drill', 'Rehearse a recovery'],
  ],
  flags: {
    ...JOB_FILE_FLAGS,
    file: argument('The job file, or its repository'),
    to: { ...valueFlag('ROOT: the new root'), isRequired: true },
    before: timeFlag('The newest set up to this time (UTC unless it says)'),
    id: valueFlag('This set, as ckpt backups shows it'),
    histories: { ...repeatableFlag('For a job that has several: this one; repeatable'), name: 'history' },
    only: repeatableFlag('NAME: this job alone; repeatable'),
    keyFile: KEY_FLAG,
    start: switchFlag("Run each job's start, and wait for a new batch of each"),
    startTimeout: parsedFlag('How long to wait for the new batches (5m)', parseDuration),
    precopy: switchFlag('Copy ahead as a standby, and leave nothing startable'),
    every: parsedFlag('With --precopy: keep running, with a round this often', parseDuration),
    jsonLines: JSON_LINES_FLAG,
    drill: switchFlag('Rehearse: write under ROOT alone, check deeply, and time it'),
    rewindSink: switchFlag("Take a sink outside the root back to the set's batch"),
    ...SUBMIT_FLAGS,
    failover: switchFlag('Go on in the Kafka mirror that the job file names'),
    nearest: MIRROR_FLAGS.nearest,
    replace: REPLACE_FLAG,
    ...RUN_FLAGS,
  },
  async run(options, context) {
    if (options.every !== undefined && !options.precopy) throw usageError('--every needs --precopy');
    const { keepStandby, restoreJobs } = await import('../../../operations/jobs/restore/index.ts');
    return runRounds(options, context, {
      noun: 'standby round',
      once: () => restoreJobs(options),
      series: (series) => keepStandby({ ...options, ...series }),
      outcomeOf: (report) => restoreOutcome(report, context.verbose, options.force),
      summaryOf: standbySummary,
    });
  },
});
