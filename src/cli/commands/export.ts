import type { ExportReport } from '../../operations/export.ts';
import { count, formatTime } from '../../support/units.ts';
import { defineCommand } from '../command.ts';
import { argument, switchFlag } from '../flag.ts';
import { renderFindings } from '../render/findings.ts';
import { columns, paragraph, section, styled, wrap } from '../render/text.ts';
import { BACKUP_CHOICE_FLAGS, REPLACE_FLAG, RUN_FLAGS } from '../transfer-flags.ts';

function exportLines({ status, destination, position, states, startLines, keptAt }: ExportReport): string[] {
  if (status === 'blocked' || !position) return [styled('red', 'Blocked: nothing was written.')];
  const verb = status === 'done' ? styled('green', 'Exported') : styled('yellow', 'Dry run: would export');
  const [[file, text] = ['', '']] = Object.entries(startLines);
  return [
    ...wrap(`${verb} the batch of ${formatTime(position.batchTime)} to ${destination}`),
    ...(keptAt === null ? [] : wrap(`Its earlier contents go to ${keptAt}`)),
    ...section(
      'State',
      columns(
        states.map(({ name, keys, callSite }) => [
          name,
          keys === null ? 'stays where it is' : count(keys, 'key'),
          callSite ?? '',
        ]),
      ),
    ),
    ...section(
      'Sources, also in position.json',
      position.sources.map(({ description, startingOffsets, filesRead }) =>
        [
          description,
          startingOffsets ?? (filesRead ? `${count(filesRead.length, 'recent file')} read` : 'has no position'),
        ].join(': '),
      ),
    ),
    ...section(`To start the new build (${file})`, states.length > 0 ? text.trimEnd().split('\n') : []),
  ];
}

export const exportCommand = defineCommand({
  name: 'export',
  summary: "Carry a DStream job's state over to another build",
  examples: [
    ['export hdfs:///checkpoint hdfs:///carried', 'The state as JSON Lines, and where the sources stood'],
    ['export hdfs:///checkpoint hdfs:///carried --via-spark', 'For Kryo, or state too large for one machine'],
  ],
  flags: {
    source: argument('A DStream checkpoint, an archive, or a backup repository'),
    destination: argument('The new folder'),
    viaSpark: switchFlag('Leave the state where it is, and give the lines that load it'),
    ...BACKUP_CHOICE_FLAGS,
    replace: REPLACE_FLAG,
    dryRun: RUN_FLAGS.dryRun,
  },
  async run(options, { verbose }) {
    const { exportState } = await import('../../operations/export.ts');
    const report = await exportState(options);
    return { report, lines: [...exportLines(report), ...paragraph(renderFindings(report.findings, verbose))] };
  },
});
