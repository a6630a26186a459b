import type { FindingOf } from '../findings/check.ts';
import type { Severity } from '../findings/finding.ts';
import { lastBatch, nameOf, type BatchRange, type FaultyFile, type LogFolder } from './log-folder.ts';

export const RESTORE_HINT = 'Copy what is missing from the original, or go back to a backup with ckpt restore.';

/** `batch 8`, `batches 0 to 4, 8`. */
export function nameBatches(ranges: readonly BatchRange[]): string {
  const names = ranges.slice(0, 5).map(([first, last]) => (first === last ? `${first}` : `${first} to ${last}`));
  const single = ranges.length === 1 && ranges[0]?.[0] === ranges[0]?.[1];
  return `${single ? 'batch' : 'batches'} ${names.join(', ')}${ranges.length > names.length ? ' and more' : ''}`;
}

/** Spark takes any name that parses as a number for a batch, and then opens it under its usual spelling. */
export function strayBatchNames(log: LogFolder): FindingOf<'stray-file'>[] {
  return log.others.flatMap((path): FindingOf<'stray-file'>[] => {
    const name = nameOf(path);
    if (!/^\+?\d{1,18}$/.test(name) || Number(name) <= (lastBatch(log) ?? -1)) return [];
    const message = `Spark takes ${path} for batch ${Number(name)}, the newest, and fails to open it.`;
    return [
      { code: 'stray-file', severity: 'error', outcome: 'fails', message, path, hint: `Move it out of ${log.path}.` },
    ];
  });
}

export function unreadable({ path, fault }: FaultyFile, severity: Severity = 'error'): FindingOf<'unreadable-log'> {
  const effect =
    severity === 'error'
      ? (fault.effect ?? 'Spark fails when it reads the file.')
      : 'A restart does not read the file.';
  const finding = {
    code: 'unreadable-log',
    severity,
    message: `${path} ${fault.reason}. ${effect}`,
    path,
    hint: fault.hint,
  } as const;
  return severity === 'error' && fault.effect === undefined ? { ...finding, outcome: 'fails' } : finding;
}
