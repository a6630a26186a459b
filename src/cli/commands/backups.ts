import type { BackupsReport, BackupSummary } from '../../operations/backup/list.ts';
import { parseDuration } from '../../support/time-input.ts';
import { formatBytes, formatDuration, formatTime } from '../../support/units.ts';
import { defineCommand } from '../command.ts';
import { parsedFlag } from '../flag.ts';
import { renderFindings } from '../render/findings.ts';
import { columns, styled, wrap } from '../render/text.ts';
import { REPOSITORY } from '../transfer-flags.ts';

const HEADER = ['ID', 'TIME (UTC)', 'AGE', 'SIZE', 'BATCH'].map((title) => styled('bold', title));

function rowOf({ id, time, bytes, batch, resumable }: BackupSummary): string[] {
  const age = formatDuration(Math.floor((Date.now() - Date.parse(time)) / 1000) * 1000);
  // The end of an id is enough for --id, and keeps the table within a terminal's width.
  const cells = [id.slice(-8), formatTime(time).replace(' UTC', ''), age, formatBytes(bytes), String(batch ?? '-')];
  return resumable ? cells : [...cells, styled('red', 'not resumable')];
}

function tablesOf({ backups, histories }: BackupsReport): string[] {
  if (backups.length === 0) return ['No backups yet.'];
  const tables = histories.flatMap(({ id, job, source }) => [
    '',
    ...wrap(`${styled('bold', `History ${id}`)}: ${job}, at ${source}`, '', '  '),
    ...columns([HEADER, ...backups.filter(({ history }) => history === id).map(rowOf)]),
  ]);
  const choice = histories.length > 1 ? ['', 'Say which history to restore, or to drop, with --history.'] : [];
  return [...tables.slice(1), ...choice];
}

export const backupsCommand = defineCommand({
  name: 'backups',
  summary: 'List the backups, newest last',
  examples: [
    ['backups s3://backups/job', 'See what can be restored'],
    ['backups s3://backups/job --max-age 15m --quiet', 'For monitoring: exit 3 if the newest is older'],
    ['backups s3://backups/job --max-stall 15m --quiet', 'Exit 3 also if the backups go on but the job does not'],
  ],
  flags: {
    repository: REPOSITORY,
    maxAge: parsedFlag('Exit with 3 if the newest good backup is older', parseDuration),
    maxStall: parsedFlag('Exit with 3 if the job has finished no batch for this long', parseDuration),
  },
  async run(options, { verbose }) {
    const { listBackups } = await import('../../operations/backup/list.ts');
    const report = await listBackups(options);
    return { report, lines: [...tablesOf(report), ...renderFindings(report.findings, verbose)] };
  },
});
