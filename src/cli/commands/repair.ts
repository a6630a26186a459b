import { defineCommand } from '../command.ts';
import { argument, switchFlag, valueFlag } from '../flag.ts';
import { transferOutcome } from '../render/transfer.ts';
import { RUN_FLAGS } from '../transfer-flags.ts';
import { timeFlag } from '../values.ts';

export const repairCommand = defineCommand({
  name: 'repair',
  summary: "Mend a stopped job's checkpoint, or a file sink's log",
  examples: [
    ['repair hdfs:///checkpoint --sink hdfs:///out --dry-run', 'See what can be mended, and what would be lost'],
    ['repair hdfs:///out --drop-missing', 'Forget the files that a retention job has deleted'],
  ],
  flags: {
    location: argument('A checkpoint, or the output folder of a file sink'),
    sink: valueFlag("The query's output folder, which is mended in step"),
    queryId: valueFlag('For a lost metadata file: the id of the query, or "new"'),
    acceptReplay: switchFlag('Go back although some output is then written twice'),
    dropMissing: switchFlag('Give up lost files of a sink, or blocks of a receiver'),
    pruneBefore: timeFlag("Take files older than this time or age out of the sink's log"),
    trustFiles: switchFlag("Fill a hole in the sink's log with every file that it does not name"),
    merge: valueFlag('Another file sink, whose files are added to this one'),
    ...RUN_FLAGS,
  },
  async run(options, { verbose }) {
    const { repair } = await import('../../operations/amend/repair.ts');
    return transferOutcome(await repair(options), 'Repaired', verbose);
  },
});
