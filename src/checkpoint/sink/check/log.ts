import { count } from '../../../support/units.ts';
import { nameBatches, strayBatchNames, unreadable } from '../../batch-log/findings.ts';
import { largeLog } from '../../batch-log/large-log.ts';
import { currentFiles } from '../../batch-log/log-folder.ts';
import { defineCheck } from '../../findings/check.ts';
import { SINK_LOG } from '../read/sink.ts';
import type { SinkSubject } from './subject.ts';

/** Every batch from the last compaction on is there, and readable. */
export const wholeLog = defineCheck({
  codes: ['log-gap', 'stray-file', 'unreadable-log'],
  run({ sink: { log, faults } }: SinkSubject) {
    const { missing } = currentFiles(log);
    const damaged = faults.map((file) => unreadable(file));
    if (missing.length === 0) return [...strayBatchNames(log), ...damaged];
    return [
      {
        code: 'log-gap',
        severity: 'error',
        message: `The sink's log lacks ${nameBatches(missing)}. Reading the folder fails, and so does the query at its next compaction.`,
        path: `${SINK_LOG}/${missing[0]?.[0] ?? 0}`,
        hint: `Copy the whole of ${SINK_LOG} from the original. Some tools skip names that start with an underscore.`,
      },
      ...damaged,
    ];
  },
});

export const logSize = defineCheck({
  codes: ['large-log'],
  run: ({ sink: { snapshot, log } }: SinkSubject) => largeLog(snapshot, log),
});

export const emptyLog = defineCheck({
  codes: ['log-gap'],
  run({ sink: { summary } }: SinkSubject) {
    if (summary.lastBatch !== null || summary.unloggedFiles === 0) return [];
    return [
      {
        code: 'log-gap',
        severity: 'error',
        message: `The sink's log is empty, so readers ignore all ${count(summary.unloggedFiles, 'data file')}.`,
        path: SINK_LOG,
        hint: `Copy the whole of ${SINK_LOG} from the original.`,
      },
    ];
  },
});
