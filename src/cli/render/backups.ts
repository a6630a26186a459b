import type { RetentionVerdict } from '../../operations/backup/retention.ts';
import type { SafeTimes } from '../../operations/backup/safe-point.ts';
import { count, formatBytes, formatDuration, formatTime } from '../../support/units.ts';
import { columns, section, styled, wrap } from './text.ts';

const CELLS = 60;

export function ageOf(time: string, now = Date.now()): string {
  return formatDuration(Math.floor((now - Date.parse(time)) / 1000) * 1000);
}

/** To the millisecond, since what is sent twice counts twice. */
export function exactTime(time: string): string {
  return time.replace('T', ' ').replace('Z', ' UTC');
}

export function safeLines({ safeUpTo, resendFrom, usableUntil }: SafeTimes, lead = ''): string[] {
  if (safeUpTo === null) return [];
  const resend = resendFrom === null ? [] : [`${lead}Send the receiver's input again from ${exactTime(resendFrom)}.`];
  const kept =
    usableUntil === undefined ? [] : [`${lead}Kafka's retention keeps it usable until ${formatTime(usableUntil)}.`];
  return [`${lead}The data is safe up to ${formatTime(safeUpTo)}, ${ageOf(safeUpTo)} ago.`, ...resend, ...kept];
}

export function backupLine(
  {
    id,
    storedBytes,
    dropped,
  }: {
    id: string | null;
    storedBytes: number;
    dropped: string[];
  },
  noun = 'Backup',
): string | undefined {
  const drops = dropped.length > 0 ? `, ${count(dropped.length, 'old backup')} dropped` : '';
  return id === null ? undefined : `${noun} ${id}: ${formatBytes(storedBytes)} new${drops}`;
}

export function retentionLines(verdicts: readonly RetentionVerdict[]): string[] {
  const rows = verdicts.map(({ id, time, reasons }) => [
    id?.slice(-8) ?? 'this one',
    formatTime(time),
    reasons.length > 0 ? `${styled('green', 'stays')}: ${reasons.join(', ')}` : styled('red', 'goes'),
  ]);
  return section('Backups', columns(rows));
}

/** From the first of these times to `end`: a mark where there is a backup, and the longest gap in words. */
export function timeline(times: readonly number[], end: number, endsNow: boolean): string[] {
  const points = times.map((time) => Math.min(time, end)).sort((left, right) => left - right);
  const [start] = points;
  if (start === undefined || points.length < 2 || end - start < 1000) return [];
  const cells = Array.from({ length: CELLS }, () => '·');
  for (const time of points) cells[Math.min(Math.floor(((time - start) / (end - start)) * CELLS), CELLS - 1)] = '█';
  const gaps = points.map((from, index) => ({ from, length: (points[index + 1] ?? end) - from }));
  const longest = gaps.reduce((most, gap) => (gap.length > most.length ? gap : most));
  const seconds = (length: number): string => formatDuration(Math.round(length / 1000) * 1000);
  const scale = `${seconds(end - start)} from ${formatTime(start)}${endsNow ? ' to now' : ''}`;
  return [
    cells.join(''),
    ...wrap(`${scale}. Longest gap: ${seconds(longest.length)}, after ${formatTime(longest.from)}.`),
  ];
}
