import { advise } from '../../../support/fix.ts';
import { nameBatches } from '../../batch-log/findings.ts';
import { nameOf } from '../../batch-log/log-folder.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { Outcome } from '../../findings/finding.ts';
import type { Output } from '../../output/output.ts';
import type { Table } from '../../output/tables/index.ts';
import { SINK_LOG, type Sink } from '../../sink/read/sink.ts';
import { lastBatchWithOutput } from '../read/partitions.ts';
import type { Query } from '../read/query.ts';
import { lacksStateAfter } from '../read/writes.ts';
import type { QuerySubject } from './subject.ts';
import { untoldTable } from './table.ts';

const NAMED_FILES = 5;

type OutOfStep = FindingOf<'sink-ahead' | 'log-gap' | 'not-checked' | 'foreign-output'>;

const STILL_WRITING: OutOfStep = {
  code: 'not-checked',
  severity: 'info',
  message: 'The query went on while it was inspected, so it cannot be told whether its sink is ahead of it.',
  path: SINK_LOG,
  hint: 'Inspect it again once it is stopped.',
};

/** What a file sink and a table both have: a memory of batches. */
interface Memory {
  uri: string;
  lastBatch: number;
  pathOf: (batch: number) => string;
  /** Spark computes a batch that it holds, and so the state, and leaves out only the commit. */
  runsHeldBatches: boolean;
  /** Its log must have an entry for every batch, or Spark fails at the next compaction. */
  needsEveryBatch: boolean;
  /** How to take these batches back. */
  remedy: (first: number, last: number) => string;
}

function ofFileSink({ snapshot, summary, log }: Sink): Memory {
  return {
    uri: snapshot.uri,
    lastBatch: summary.lastBatch ?? -1,
    pathOf: (batch) => `${SINK_LOG}/${batch}`,
    runsHeldBatches: false,
    needsEveryBatch: true,
    remedy(first, last) {
      const names = log.files.filter(({ batch }) => batch >= first).map(({ path }) => nameOf(path));
      const files = names.length > NAMED_FILES ? `the files of ${nameBatches([[first, last]])}` : names.join(', ');
      return `Restore a newer backup. Or move ${files} out of ${snapshot.uri}/${SINK_LOG}, with any hidden .crc of theirs. Spark then writes those rows anew, and readers of the folder ignore the earlier files.`;
    },
  };
}

function ofTable(table: Table, lastBatch: number): Memory {
  return {
    uri: table.uri,
    lastBatch,
    pathOf: () => table.log,
    runsHeldBatches: table.kind === 'iceberg',
    needsEveryBatch: false,
    remedy: (first, last) => `Keep to a checkpoint at batch ${last}, or take the table back. ${table.remedy(first)}`,
  };
}

async function behind(query: Query, memory: Memory): Promise<OutOfStep[]> {
  const { uri, lastBatch: logged, pathOf, needsEveryBatch } = memory;
  const last = (query.progress.next ?? 0) - 1;
  const gap = { code: 'log-gap', severity: 'error', path: pathOf(logged + 1) } as const;
  const lacks = `The sink's log lacks ${nameBatches([[logged + 1, last]])}`;
  if (logged < (await lastBatchWithOutput(query.snapshot, query.progress))) {
    const message = `${lacks}, which the checkpoint counts as written. Spark does not write those rows to ${uri} again.`;
    const hint = 'Check that --sink names this query’s output. If a whole copy of it is left, put that in its place.';
    return [{ ...gap, ...(!needsEveryBatch && { outcome: 'wrong-result' }), message, hint }];
  }
  const message = `${lacks}, in which Spark repartitioned the state. No row is lost, but the query fails at the log's next compaction, and its readers before that.`;
  return needsEveryBatch ? [{ ...gap, outcome: 'fails', message, hint: 'The log needs an empty entry there.' }] : [];
}

async function compareBatches({ query, request }: QuerySubject, memory: Memory): Promise<OutOfStep[]> {
  const { lastBatch: logged, pathOf, remedy, runsHeldBatches } = memory;
  const { planned = -1, next = 0 } = query.progress;
  const ahead = (message: string, outcome?: Outcome): OutOfStep[] => {
    const found = { code: 'sink-ahead', severity: 'error', outcome, message, path: pathOf(logged) } as const;
    return [request.running ? STILL_WRITING : { ...found, hint: remedy(next, logged) }];
  };
  // One batch ahead is what a crash leaves, and is safe only because the offsets say what that batch held.
  if (logged > planned) {
    // A skipped batch writes no state, which the next one then fails to load.
    const startsWell = runsHeldBatches || query.operators.length === 0;
    return ahead(
      `The sink holds batches up to ${logged}, but the checkpoint has planned ${planned < 0 ? 'none' : `only up to ${planned}`}. ` +
        `Spark would fill ${nameBatches([[planned + 1, logged]])} with new input, and drop those rows without a word.`,
      startsWell ? 'wrong-result' : undefined,
    );
  }
  if (logged === next && !runsHeldBatches && (await lacksStateAfter(query, next))) {
    const message = `The sink holds batch ${next}, but the checkpoint lacks its state. Spark would skip the batch, then fail.`;
    return ahead(message, 'fails');
  }
  return logged >= next - 1 ? [] : behind(query, memory);
}

function unnamed({ query: { progress }, request }: QuerySubject): OutOfStep[] {
  if (progress.planned === undefined || (request.at === undefined && !request.sink)) return [];
  return [
    {
      code: 'not-checked',
      severity: 'info',
      message:
        'The sink was not checked: the checkpoint does not say where it is. A file sink or a table that is ahead silently drops new rows.',
      hint: 'For a file sink or a table, add --sink OUTPUT',
      assumes: `its sink holds no batch after ${progress.planned}`,
    },
  ];
}

function skipped({ query, request }: QuerySubject, uri: string, first: number): OutOfStep {
  const fix = ['ckpt', 'rewind', query.snapshot.uri, '--sink', uri, '--to-batch', String(first - 1)];
  return {
    code: request.running ? 'not-checked' : 'sink-ahead',
    severity: request.running ? 'warning' : 'error',
    path: `${SINK_LOG}/${first}`,
    message: `The sink held the batches from ${first} on before the query ran them. So Spark has skipped them, and dropped their rows.`,
    ...advise('To run them again', ...fix),
  };
}

function anothersFiles(uri: string): OutOfStep {
  return {
    code: 'foreign-output',
    severity: 'warning',
    message: `The files that the log of ${uri} names were not written during this query's batches.`,
    hint: 'Check that --sink names this query’s output.',
    assumes: `${uri} is this query's output`,
  };
}

async function checkOutput(subject: QuerySubject, output: Output): Promise<OutOfStep[]> {
  if (output.kind === 'table') {
    const { table } = output;
    if (table.lastBatch !== undefined) return compareBatches(subject, ofTable(table, table.lastBatch));
    return untoldTable(table, subject.query.progress, subject.request.running);
  }
  const { kind, owner, sink, skippedFrom } = output;
  const { uri } = sink.snapshot;
  if (kind === 'plain' && owner === 'other') {
    const message = `${uri} is filled by batch writes, as from foreachBatch. It keeps no log, so a batch that is run again writes its rows twice.`;
    return [{ code: 'not-checked', severity: 'info', message }];
  }
  const found = await compareBatches(subject, ofFileSink(sink));
  if (found.length === 0 && skippedFrom !== undefined) return [skipped(subject, uri, skippedFrom)];
  return owner === 'other' ? [...found, anothersFiles(uri)] : found;
}

/** The sink that `--sink` names stands at the checkpoint's batch. */
export const sinkInStep = defineCheck({
  codes: ['sink-ahead', 'log-gap', 'not-checked', 'foreign-output'],
  async run(subject: QuerySubject) {
    const { output, request } = subject;
    if (!output) return unnamed(subject);
    return (await checkOutput(subject, output)).map((finding) => ({ ...finding, folder: request.sink?.uri }));
  },
});
