import { describeOffset } from '../../../formats/query/batch-logs.ts';
import { Fault } from '../../../formats/query/log-text.ts';
import { nameBatches, RESTORE_HINT, strayBatchNames, unreadable } from '../../batch-log/findings.ts';
import { holes, type LogFolder } from '../../batch-log/log-folder.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { readOlderBatches } from '../read/progress.ts';
import type { Source } from '../read/sources.ts';
import type { ListedQuery, QuerySubject } from './subject.ts';

const MISSING_METADATA: FindingOf<'missing-metadata'> = {
  code: 'missing-metadata',
  severity: 'error',
  message:
    'The file that holds the query id is gone. Spark refuses to start, or makes up a new id, ' +
    'and a sink that knows its batches by the id (Delta) then takes rows twice.',
  path: 'metadata',
  hint: 'Copy metadata from the original, or write {"id":"<query id>"} into it with the id from the old driver’s log.',
};

export const queryId = defineCheck({
  codes: ['missing-metadata'],
  run({ query: { progress } }: ListedQuery) {
    if (!progress.held.has('metadata')) return [MISSING_METADATA];
    const faults = progress.faults.filter(({ path }) => path === 'metadata');
    return faults.map((file) => ({ ...unreadable(file), code: 'missing-metadata' as const }));
  },
});

export const newestBatches = defineCheck({
  codes: ['unreadable-log', 'stray-file'],
  run: ({ query: { progress } }: ListedQuery) => [
    ...progress.faults.filter(({ path }) => path !== 'metadata').map((file) => unreadable(file)),
    ...[progress.offsets, progress.commits].flatMap(strayBatchNames),
  ],
});

export const olderBatches = defineCheck({
  codes: ['unreadable-log'],
  run: async ({ query: { snapshot, progress }, request }: QuerySubject) =>
    request.deep ? (await readOlderBatches(snapshot, progress)).map((file) => unreadable(file, 'warning')) : [],
});

function gap(path: string, message: string, hint = RESTORE_HINT): FindingOf<'log-gap'> {
  return { code: 'log-gap', severity: 'error', message, path, hint };
}

const ASYNCHRONOUS = 'the query is started with asyncProgressTrackingEnabled';

function asynchronous(path: string, { files }: LogFolder): FindingOf<'log-gap'> {
  const [first = 0, last = 0] = [files[0]?.batch, files.at(-1)?.batch];
  // That option logs a batch a second. Logs that skip just one look far more like a lost file (SPARK-38033).
  if (files.length > 1 && last - first === files.length) {
    return {
      ...gap(path, `${path} is missing. Spark fails on that, unless the query tracks its progress asynchronously.`),
      severity: 'warning',
      assumes: ASYNCHRONOUS,
    };
  }
  const message = `The logs skip batches, as asynchronous progress tracking makes them. Started without that option, Spark fails on the missing ${path}.`;
  return {
    code: 'log-gap',
    severity: 'info',
    message,
    path,
    assumes: ASYNCHRONOUS,
  };
}

function harmlessHoles(log: LogFolder, last: number): FindingOf<'log-gap'>[] {
  const missing = holes(log.files, log.files[0]?.batch ?? 0, last);
  if (missing.length === 0) return [];
  const message = `The ${log.path} log lacks ${nameBatches(missing)}. A restart does not go back that far.`;
  const hint = 'Spark leaves no such hole by itself, so check that the copy is complete.';
  return [{ ...gap(`${log.path}/${missing[0]?.[0] ?? 0}`, message, hint), severity: 'warning' }];
}

/** A source reads only offsets of its own kind. Kafka's is `{}` while its pattern matches no topic. */
function changedKind(
  { id, described, previous = '', offset = '{}' }: Source,
  batch: number,
): FindingOf<'unreadable-log'>[] {
  const { type } = describeOffset(previous);
  if (type !== 'kafka' || described.type === type || offset === '{}') return [];
  const fault = new Fault(`has no Kafka offsets for source ${id}, as the batch before it has`);
  return [unreadable({ path: `offsets/${batch}`, fault })];
}

export const offsetLog = defineCheck({
  codes: ['log-gap', 'not-a-checkpoint', 'unreadable-log'],
  run({ query, output }: ListedQuery & Pick<QuerySubject, 'output'>) {
    const { offsets, planned, committed, plan, previousPlan, held, isSparse } = query.progress;
    if (planned === undefined) {
      if (committed !== undefined) {
        return [gap('offsets', `Batch ${committed} is committed, but there are no offsets. Spark would not resume.`)];
      }
      const message = 'The query has not planned a batch, so Spark would start it afresh.';
      const hint = 'If it has run before, this copy lacks its offsets and commits folders.';
      return [{ code: 'not-a-checkpoint', severity: 'error', outcome: 'wrong-result', message, path: 'offsets', hint }];
    }
    const findings: FindingOf<'log-gap' | 'unreadable-log'>[] = isSparse ? [] : harmlessHoles(offsets, planned - 2);
    const previous = `offsets/${planned - 1}`;
    if (planned > 0 && !held.has(previous)) {
      const message = `${previous} is missing. Spark needs it to tell where batch ${planned} starts, and fails.`;
      // Spark takes that option only with sinks that keep no log, and needs to know where an open batch starts.
      const mayBeMeant = isSparse && !output && (previousPlan !== undefined || planned === committed);
      findings.push(mayBeMeant ? asynchronous(previous, offsets) : { ...gap(previous, message), outcome: 'fails' });
    }
    if (plan && previousPlan && plan.sources.length !== previousPlan.sources.length && !plan.sources[0]?.name) {
      const [now, before] = [plan.sources.length, previousPlan.sources.length];
      const fault = new Fault(`has offsets for ${now} sources, but ${previous} for ${before}`);
      findings.push(unreadable({ path: `offsets/${planned}`, fault }));
    } else {
      findings.push(...query.sources.flatMap((source) => changedKind(source, planned)));
    }
    return findings;
  },
});

export const commitLog = defineCheck({
  codes: ['log-gap'],
  run({ query }: ListedQuery) {
    const { commits, offsets, planned, committed = -1, isSparse } = query.progress;
    if (planned === undefined) return [];
    const findings = isSparse ? [] : harmlessHoles(commits, committed);
    if (committed > planned) {
      const message =
        `Batch ${committed} is committed, but the offsets end at batch ${planned}. ` +
        'Spark fails when it comes to commit that batch again.';
      findings.push({ ...gap(`offsets/${committed}`, message), outcome: 'fails' });
    } else if (committed < (isSparse ? (offsets.files.at(-2)?.batch ?? -1) : planned - 1)) {
      const message =
        `The commits log lacks ${nameBatches([[committed + 1, planned - 1]])}. ` +
        `Spark takes that work for done, and runs only batch ${planned} again.`;
      const hint = 'Check that the copy is complete, and that the sink holds those batches (--sink for a file sink).';
      findings.push({
        ...gap(`commits/${planned - 1}`, message, hint),
        severity: 'warning',
        assumes: `its sink holds the batches up to ${planned - 1}`,
      });
    }
    return findings;
  },
});
