import { count } from '../../support/units.ts';
import { KEY_FLAG } from '../backup-flags.ts';
import { defineCommand } from '../command.ts';
import { switchFlag, valueFlag } from '../flag.ts';
import { renderFindings } from '../render/findings.ts';
import { indent, styled, summarize } from '../render/text.ts';
import { REPOSITORY } from '../transfer-flags.ts';

export const dropCommand = defineCommand({
  name: 'drop',
  summary: 'Delete one backup, or all of one history',
  examples: [
    ['drop s3://backups/job --history 3fa8c2 --dry-run', 'See which backups belong to a job that is gone'],
    ['drop s3://backups/job --id 9b1c04e7', 'Delete a damaged backup'],
  ],
  flags: {
    repository: REPOSITORY,
    history: valueFlag('Every backup of this history, as ckpt backups shows it'),
    id: valueFlag('This one backup'),
    keyFile: KEY_FLAG,
    dryRun: switchFlag('List them and delete nothing', 'n'),
  },
  async run(options, { verbose }) {
    const { drop } = await import('../../operations/backup/drop.ts');
    const report = await drop(options);
    const verb = options.dryRun ? styled('yellow', 'Dry run: would drop') : styled('green', 'Dropped');
    const headline = `${verb} ${count(report.dropped.length, 'backup')}, leaving ${count(report.goodLeft, 'good one')}`;
    const ids = indent(summarize(report.dropped, verbose));
    return { report, lines: [headline, ...ids, ...renderFindings(report.findings, verbose)] };
  },
});
