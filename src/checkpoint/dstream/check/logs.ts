import { count } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { rewriteCommand } from '../../findings/finding.ts';
import { amountOf } from '../read/block-log.ts';
import type { DataLog } from '../read/data-logs.ts';
import { METADATA_LOG_FOLDER } from '../read/layout.ts';
import { describeStranded } from '../read/stranded-blocks.ts';
import type { Subject } from '../read/subject.ts';
import { RESTORE } from './hints.ts';
import { advise } from '../../../support/fix.ts';

function tornLog(path: string, bytes: number): FindingOf<'torn-log'> {
  return {
    code: 'torn-log',
    severity: 'warning',
    path,
    message: `It ends ${count(bytes, 'byte')} into a record. Spark takes that for its end and keeps every whole record.`,
    hint: 'That is normal after a kill. If another tool copied it while it was open, copy it again with ckpt copy.',
  };
}

export const blockLogIsReadable = defineCheck({
  codes: ['torn-log', 'unreadable-log'],
  run: ({ log }: Subject) => [
    ...log.torn.map(({ file, bytes }) => tornLog(file, bytes)),
    ...log.unreadable.map(({ file, problem }): FindingOf<'unreadable-log'> => {
      const message = `Spark would fail on starting, since this log cannot be read: ${problem}.`;
      return { code: 'unreadable-log', severity: 'error', outcome: 'fails', path: file, message, hint: RESTORE };
    }),
  ],
});

export const blockLogIsComplete = defineCheck({
  codes: ['missing-block'],
  run: ({ received: { gaps } }: Subject) => {
    const findings = gaps.lastBlocks.map((path): FindingOf<'missing-block'> => ({
      code: 'missing-block',
      severity: 'warning',
      path,
      message: 'The receiver wrote this one block as it stopped, and never reported it. Spark will not process it.',
      hint: 'No copy can mend that. Send the last records before the stop again, unless the source does so by itself.',
    }));
    if (gaps.loss === undefined) return findings;
    const message = `The block log ${gaps.loss}. Spark would start without a word, and lose records.`;
    return [
      {
        code: 'missing-block',
        severity: 'error',
        outcome: 'wrong-result',
        path: METADATA_LOG_FOLDER,
        message,
        hint: RESTORE,
      },
      ...findings,
    ];
  },
});

export const blocksReachABatch = defineCheck({
  codes: ['not-drained'],
  run: ({ received: { stranded }, snapshot }: Subject) => {
    if (!stranded) return [];
    const message = `${describeStranded(stranded)} Spark would give them to one whose state is already saved, and lose them.`;
    const mend = advise('A move mends that. To mend it in place', ...rewriteCommand(snapshot.uri));
    return [
      { code: 'not-drained', severity: 'error', outcome: 'wrong-result', path: METADATA_LOG_FOLDER, message, ...mend },
    ];
  },
});

export function dataLogFindings(log: DataLog): FindingOf<'torn-log' | 'missing-block'>[] {
  const { path, exists, size, end, tornBytes, lost } = log;
  const torn = tornBytes > 0 ? [tornLog(path, tornBytes)] : [];
  if (lost.length === 0) return torn;
  const damage = !exists ? 'is gone' : size < end ? `ends at byte ${size} of ${end}` : 'is damaged';
  const message = `This log ${damage}, so Spark would fail on ${amountOf(lost)} that it still has to process.`;
  const hint = `${RESTORE} If no whole copy is left, ckpt repair --drop-missing gives those records up.`;
  return [...torn, { code: 'missing-block', severity: 'error', outcome: 'fails', path, message, hint }];
}

export const dataLogsHoldTheBlocks = defineCheck({
  codes: ['torn-log', 'missing-block'],
  run: ({ received }: Subject) => received.dataLogs.flatMap(dataLogFindings),
});
