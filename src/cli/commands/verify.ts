import { count, formatBytes } from '../../support/units.ts';
import { KEY_FLAG } from '../backup-flags.ts';
import { defineCommand } from '../command.ts';
import { renderFindings } from '../render/findings.ts';
import { styled } from '../render/text.ts';
import { REPOSITORY } from '../transfer-flags.ts';

export const verifyCommand = defineCommand({
  name: 'verify',
  summary: 'Read every backup back, and say whether it would resume',
  examples: [['verify s3://backups/job', 'Find damage before the day that a backup is needed']],
  flags: { repository: REPOSITORY, keyFile: KEY_FLAG },
  async run(options, { verbose }) {
    const { verify } = await import('../../operations/backup/verify.ts');
    const report = await verify(options);
    const whole = report.backups.filter((backup) => backup.resumable);
    const damaged = report.backups.length - whole.length;
    const read = `${count(report.objects, 'object')} (${formatBytes(report.bytes)})`;
    const verdict =
      damaged === 0
        ? [`${styled('green', 'Whole:')} ${count(whole.length, 'backup')} in ${read}`]
        : [
            `${styled('red', 'Damaged:')} ${damaged} of ${count(report.backups.length, 'backup')}`,
            `Newest sound backup: ${whole.at(-1)?.id ?? 'none'}`,
          ];
    return { report, lines: [...verdict, ...renderFindings(report.findings, verbose)] };
  },
});
