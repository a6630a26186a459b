import { formatTime } from '../../support/units.ts';
import { defineCommand } from '../command.ts';
import { argument, valueFlag } from '../flag.ts';
import { renderFindings } from '../render/findings.ts';
import { columns, wrap } from '../render/text.ts';
import { transferOutcome } from '../render/transfer.ts';
import { RUN_FLAGS } from '../transfer-flags.ts';
import { batchFlag, timeFlag } from '../values.ts';

export const rewindCommand = defineCommand({
  name: 'rewind',
  summary: 'Take a stopped job back to an earlier batch',
  examples: [
    ['rewind hdfs:///checkpoint', 'List the batches that can be reached'],
    ['rewind hdfs:///checkpoint --to-batch 412 --sink hdfs:///out', 'Run all after batch 412 again'],
  ],
  flags: {
    location: argument("A job's checkpoint"),
    toBatch: batchFlag('Make this batch the last committed one'),
    before: timeFlag('The newest batch up to this time (UTC unless it says)'),
    sink: valueFlag("A query's output folder, whose log goes back too"),
    ...RUN_FLAGS,
  },
  async run(options, { verbose }) {
    const { rewind } = await import('../../operations/amend/rewind.ts');
    const report = await rewind(options);
    if ((options.toBatch ?? options.before) !== undefined || report.status === 'blocked')
      return transferOutcome(report, 'Rewound', verbose);
    const table = columns([
      ['Batch', 'Began'],
      ...report.targets.map(({ batch, time }) => [String(batch), formatTime(time)]),
    ]);
    const closing =
      report.targets.length > 0
        ? 'Nothing was changed. To go back, add --to-batch BATCH or --before TIME.'
        : 'No batch has all its files.';
    const grave = renderFindings(
      report.findings.filter(({ severity }) => severity === 'error'),
      verbose,
    );
    return { report, exitCode: 0, lines: [...table, ...grave, '', ...wrap(closing)] };
  },
});
