import { nameBatches, RESTORE_HINT, strayBatchNames, unreadable } from '../../batch-log/findings.ts';
import { currentFiles, holes, lastBatch } from '../../batch-log/log-folder.ts';
import { largeLog } from '../../batch-log/large-log.ts';
import { DELTA_LOG } from '../../output/tables/index.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { deltaVersionOf, isFileSource, type FileSource } from '../read/sources.ts';
import type { ListedQuery, QuerySubject } from './subject.ts';

export const repeatedSources = defineCheck({
  codes: ['not-checked'],
  run({ query }: ListedQuery) {
    const lines = query.progress.plan?.sources.length ?? 0;
    const sources = query.sources.filter(({ planned }) => planned).length;
    if (sources >= lines) return [];
    return [
      {
        code: 'not-checked',
        severity: 'warning',
        message: `The offsets have ${lines} lines, but sources/ has logs for ${sources}. Equal lines were taken for one stream that the query uses twice.`,
        path: 'sources',
        hint: 'That is right for df.union(df). If the query reads as many streams as there are lines, a folder is missing.',
      },
    ];
  },
});

function checkLog({ log, to }: FileSource): FindingOf<'log-gap' | 'stray-file'>[] {
  const last = lastBatch(log) ?? -1;
  const missing = [...currentFiles(log).missing, ...holes([], last + 1, to)];
  if (missing.length === 0) return strayBatchNames(log);
  const message = `The log of seen files in ${log.path} lacks ${nameBatches(missing)}. Spark fails, or reads those files again.`;
  return [
    { code: 'log-gap', severity: 'error', message, path: `${log.path}/${missing[0]?.[0] ?? 0}`, hint: RESTORE_HINT },
  ];
}

/** A file source's log has every batch from its last compaction up to the one that the offsets name. */
export const wholeSourceLogs = defineCheck({
  codes: ['log-gap', 'stray-file'],
  run: ({ query }: ListedQuery) => query.sources.filter(isFileSource).flatMap(checkLog),
});

export const sourceLogSize = defineCheck({
  codes: ['large-log'],
  run: ({ query }: ListedQuery) =>
    query.sources.filter(isFileSource).flatMap(({ log }) => largeLog(query.snapshot, log)),
});

/** The offsets name the table by its id and version alone. */
export const deltaSources = defineCheck({
  codes: ['not-checked'],
  run: ({ query, request }: QuerySubject) =>
    query.sources.flatMap((source): FindingOf<'not-checked'>[] => {
      const { described } = source;
      if (described.type !== 'delta' || request.at === undefined) return [];
      return [
        {
          code: 'not-checked',
          severity: 'info',
          message: `The query reads the Delta table ${described.tableId} from version ${deltaVersionOf(source, query.progress) ?? described.tableVersion}. It fails on a clone or a rebuilt table, which has another id.`,
          hint: `Move the table with its ${DELTA_LOG}, as ckpt copy --plain does.`,
          assumes: 'its Delta source is the same table or a plain copy of it',
        },
      ];
    }),
});

export const readableSourceLogs = defineCheck({
  codes: ['unreadable-log'],
  run: ({ seen }: QuerySubject) => seen.flatMap(({ faults }) => faults.map((file) => unreadable(file))),
});
