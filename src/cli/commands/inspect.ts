import { defineCommand, locationArgument, switchFlag, valueFlag } from '../command.ts';
import { LEAVE_FLAG, SINK_FLAG } from '../transfer-flags.ts';
import { renderInspection } from '../render/inspect.ts';

export const inspectCommand = defineCommand({
  usage: 'inspect <location>',
  summary: 'Say whether a checkpoint will resume',
  examples: [
    ['inspect hdfs:///user/hadoop/checkpoint --deep', 'Check everything before the cluster is terminated'],
    ['inspect s3://backups/job --at hdfs://new-master:8020/checkpoint', 'Would this copy resume there as it is?'],
    ['inspect hdfs:///checkpoint --sink hdfs:///out', 'Check a query together with its output'],
  ],
  flags: (parser) =>
    parser.positional('location', locationArgument('A checkpoint, a file sink, or an archive of one')).options({
      at: valueFlag('Where the job will be started'),
      sink: SINK_FLAG,
      deep: switchFlag('Also read the data logs and state files'),
      leave: LEAVE_FLAG,
    }),
  async run({ location, at, sink, deep, leave }, { options, verbose }) {
    const { inspect } = await import('../../operations/inspect.ts');
    const report = await inspect({ ...options, location, at, sink, deep, leave });
    return { report, lines: renderInspection(report, verbose) };
  },
});
