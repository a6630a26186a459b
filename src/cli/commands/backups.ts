import type { BackupsReport, BackupSummary, HistorySummary } from '../../operations/backup/list.ts';
import { parseDuration } from '../../support/time-input.ts';
import { formatBytes, formatTime } from '../../support/units.ts';
import { KEY_FLAG } from '../backup-flags.ts';
import { defineCommand } from '../command.ts';
import { parsedFlag, switchFlag } from '../flag.ts';
import { ageOf, safeLines, timeline } from '../render/backups.ts';
import { renderFindings } from '../render/findings.ts';
import { columns, styled, wrap } from '../render/text.ts';
import { REPOSITORY } from '../transfer-flags.ts';

const HEADER = ['ID', 'TAKEN (UTC)', 'AGE', 'SIZE', 'SAFE UP TO', 'BATCH'].map((title) => styled('bold', title));

function rowOf({ id, time, bytes, kind, batch, resumable, safeUpTo }: BackupSummary): string[] {
  const plain = (iso: string): string => formatTime(iso).replace(' UTC', '');
  const safe = !resumable ? styled('red', 'not resumable') : safeUpTo === null ? '-' : plain(safeUpTo);
  // A DStream's batch is a time, which the column before says better.
  const number = kind === 'dstream' && safeUpTo !== null ? null : batch;
  // The end of an id is enough for --id, and keeps the table within a terminal's width.
  return [id.slice(-8), plain(time), ageOf(time), formatBytes(bytes), safe, String(number ?? '-')];
}

function tablesOf({ backups, histories }: BackupsReport): string[] {
  if (backups.length === 0) return ['No backups yet.'];
  const isCurrent = (each: HistorySummary): boolean => each === histories.findLast(({ name }) => name === each.name);
  const tables = histories.flatMap((each) => {
    const { id, name, job, source } = each;
    const own = backups.filter(({ history }) => history === id);
    const good = own.filter(({ resumable }) => resumable);
    const times = good.map(({ time }) => Date.parse(time));
    return [
      '',
      ...wrap(
        `${styled('bold', `${name === null ? 'History' : `${name}, history`} ${id}`)}: ${job}, at ${source}`,
        '',
        '  ',
      ),
      ...columns([HEADER, ...own.map(rowOf)]),
      ...timeline(times, isCurrent(each) ? Date.now() : (times.at(-1) ?? 0), isCurrent(each)),
      ...good.slice(-1).flatMap((newest) => safeLines(newest)),
    ];
  });
  const choice = histories.every(isCurrent) ? [] : ['', 'Say which history to restore, or to drop, with --history.'];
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
    jobFile: switchFlag('Print the job file of the newest set instead'),
    keyFile: KEY_FLAG,
  },
  async run(options, { verbose }) {
    const { listBackups } = await import('../../operations/backup/list.ts');
    const report = await listBackups(options);
    if (report.jobFile !== undefined)
      return { report, lines: report.jobFile.trimEnd().split(/\r\n?|\n/), essential: true };
    return { report, lines: [...tablesOf(report), ...renderFindings(report.findings, verbose)] };
  },
});
