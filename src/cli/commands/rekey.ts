import { KEY_FLAG } from '../backup-flags.ts';
import { usageError } from '../../support/errors.ts';
import { defineCommand } from '../command.ts';
import { valueFlag } from '../flag.ts';
import { styled, wrap } from '../render/text.ts';
import { REPOSITORY } from '../transfer-flags.ts';

export const rekeyCommand = defineCommand({
  name: 'rekey',
  summary: 'Change the passphrase of an encrypted repository',
  examples: [['rekey s3://backups/job --key-file old.key --new-key-file new.key', 'From now on only new.key opens it']],
  flags: { repository: REPOSITORY, keyFile: KEY_FLAG, newKeyFile: valueFlag('FILE: the new passphrase') },
  async run({ newKeyFile, ...options }) {
    if (newKeyFile === undefined) throw usageError('rekey needs the new passphrase, as --new-key-file FILE');
    const { rekey } = await import('../../operations/backup/rekey.ts');
    const report = await rekey({ ...options, newKeyFile });
    const line = report.changed
      ? `${styled('green', 'Changed')} the key of ${report.repository}. Give the new one to every ckpt that uses it.`
      : `${styled('green', 'Nothing to change:')} ${report.repository} has the new key already.`;
    return { report, lines: wrap(line) };
  },
});
