import { formatTime } from '../../support/units.ts';
import { KEY_FLAG } from '../backup-flags.ts';
import { defineCommand } from '../command.ts';
import { switchFlag, valueFlag } from '../flag.ts';
import { safeLines } from '../render/backups.ts';
import { transferOutcome } from '../render/transfer.ts';
import { DESTINATION, MAPPING_FLAGS, REPLACE_FLAG, REPOSITORY, RUN_FLAGS } from '../transfer-flags.ts';
import { timeFlag } from '../values.ts';

export const restoreCommand = defineCommand({
  name: 'restore',
  summary: 'Put a backup in place, ready to resume there',
  examples: [
    ['restore s3://backups/job hdfs:///user/hadoop/checkpoint', 'Resume on this cluster from the newest backup'],
    ['restore s3://backups/job hdfs:///ckpt --before "2026-03-01 14:30" --replace', 'Go back to before a fault'],
    ['restore s3://backups/job ./look --id 3fa8c2d1 --exact', 'Get one backup as it was'],
  ],
  flags: {
    repository: REPOSITORY,
    destination: DESTINATION,
    id: valueFlag('This backup, as ckpt backups shows it'),
    before: timeFlag('The newest backup up to this time (UTC unless it says)'),
    history: valueFlag("Which job's backups, where the repository holds several"),
    keyFile: KEY_FLAG,
    exact: switchFlag('Keep the bytes instead of rewriting'),
    ...MAPPING_FLAGS,
    rewindSink: switchFlag("Take the log of --sink back to the backup's batch"),
    replace: REPLACE_FLAG,
    ...RUN_FLAGS,
  },
  async run(options, { verbose }) {
    const { restore } = await import('../../operations/backup/restore.ts');
    const report = await restore(options);
    return transferOutcome(report, 'Restored', verbose, [
      `Backup ${report.id}, taken ${formatTime(report.time)}`,
      ...(report.status === 'blocked' ? [] : safeLines(report)),
    ]);
  },
});
