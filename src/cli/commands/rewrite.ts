import { defineCommand } from '../command.ts';
import { argument } from '../flag.ts';
import { MAPPING_FLAGS, RUN_FLAGS } from '../transfer-flags.ts';
import { transferOutcome } from '../render/transfer.ts';

export const rewriteCommand = defineCommand({
  name: 'rewrite',
  summary: 'Rewrite a copied checkpoint where it lies',
  examples: [
    ['rewrite hdfs:///user/hadoop/checkpoint', 'Make a checkpoint that s3-dist-cp brought here resume here'],
    ['rewrite hdfs:///checkpoint --set spark.executor.memory=8g', "Change a stopped job's saved setting"],
    ['rewrite hdfs:///checkpoint --partitions 400 --state-store rocksdb', "Lay a stopped query's state out anew"],
  ],
  flags: { location: argument('A checkpoint or a file sink that another tool copied'), ...MAPPING_FLAGS, ...RUN_FLAGS },
  async run(options, { verbose }) {
    const { rewrite } = await import('../../operations/rewrite.ts');
    return transferOutcome(await rewrite(options), 'Rewrote', verbose);
  },
});
