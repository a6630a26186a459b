import { defineCommand } from '../command.ts';
import { argument } from '../flag.ts';
import { transferOutcome } from '../render/transfer.ts';
import { RUN_FLAGS } from '../transfer-flags.ts';

export const undoCommand = defineCommand({
  name: 'undo',
  summary: 'Take back a rewrite, a rewind or a repair',
  examples: [['undo hdfs:///checkpoint.ckpt-originals-20260301T143000000Z', 'Before the job has run again']],
  flags: {
    originals: argument('The folder in which that command kept the originals'),
    dryRun: RUN_FLAGS.dryRun,
    force: RUN_FLAGS.force,
  },
  async run(options, { verbose }) {
    const { undo } = await import('../../operations/amend/undo.ts');
    return transferOutcome(await undo(options), 'Restored', verbose);
  },
});
