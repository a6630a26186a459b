import { nameBatches } from '../../batch-log/findings.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { nameOf } from '../../batch-log/log-folder.ts';
import { SINK_LOG, type Sink } from '../../sink/read/sink.ts';
import { DELTA_LOG } from '../read/delta.ts';
import { hasMovedOn, type Query } from '../read/query.ts';
import { needsOf } from '../read/state-needs.ts';
import type { QuerySubject } from './subject.ts';

const NAMED_FILES = 5;

/** Spark skips a batch that the sink holds, and with it the state that the batch would have written. */
async function lacksStateAfter({ snapshot, operators }: Query, batch: number): Promise<boolean> {
  for (const operator of operators.filter(({ provider }) => provider !== 'other')) {
    // The ids of an uncommitted batch are recorded nowhere.
    const stores = operator.stores.map((store) => ({ ...store, id: undefined }));
    if ((await needsOf(snapshot, { ...operator, stores }, batch + 1)).some((need) => need.lack)) return true;
  }
  return false;
}

type OutOfStep = FindingOf<'sink-ahead' | 'log-gap' | 'not-checked'>;

const STILL_WRITING: OutOfStep = {
  code: 'not-checked',
  severity: 'info',
  message: 'The query went on while it was inspected, so it cannot be told whether its sink is ahead of it.',
  path: SINK_LOG,
  hint: 'Inspect it again once it is stopped.',
};

/** What differs between a file sink and a Delta table. */
interface Output {
  uri: string;
  lastBatch: number;
  pathOf: (batch: number) => string;
  /** How to take these batches back. */
  remedy: (first: number, last: number) => string;
}

function fileSinkOutput({ snapshot, summary, log }: Sink): Output {
  return {
    uri: snapshot.uri,
    lastBatch: summary.lastBatch ?? -1,
    pathOf: (batch) => `${SINK_LOG}/${batch}`,
    remedy(first, last) {
      const names = log.files.filter(({ batch }) => batch >= first).map(({ path }) => nameOf(path));
      const files = names.length > NAMED_FILES ? `the files of ${nameBatches([[first, last]])}` : names.join(', ');
      return `Or move ${files} out of ${snapshot.uri}/${SINK_LOG}, with any hidden .crc of theirs. Spark then writes those rows anew, and readers of the folder ignore the earlier files.`;
    },
  };
}

function deltaOutput(uri: string, lastBatch: number, { snapshot }: Query): Output {
  return {
    uri,
    lastBatch,
    pathOf: () => DELTA_LOG,
    remedy: (first) =>
      `Or RESTORE the table to the version whose epochId is ${first - 1} in DESCRIBE HISTORY, and write a new UUID into ${snapshot.uri}/metadata, since the table remembers the batches of the old one even then.`,
  };
}

async function compareBatches(query: Query, { uri, lastBatch: logged, pathOf, remedy }: Output): Promise<OutOfStep[]> {
  const { planned = -1, next = 0 } = query.progress;
  const ahead = async (message: string): Promise<OutOfStep[]> => [
    (await hasMovedOn(query))
      ? STILL_WRITING
      : {
          code: 'sink-ahead',
          severity: 'error',
          message,
          path: pathOf(logged),
          hint: `Restore a newer backup. ${remedy(next, logged)}`,
        },
  ];
  // One batch ahead is what a crash leaves, and is safe only because the offsets say what that batch held.
  if (logged > planned) {
    return ahead(
      `The sink holds batches up to ${logged}, but the checkpoint has planned ${planned < 0 ? 'none' : `only up to ${planned}`}. ` +
        `Spark would fill ${nameBatches([[planned + 1, logged]])} with new input, and drop those rows without a word.`,
    );
  }
  if (logged === next && (await lacksStateAfter(query, next))) {
    return ahead(
      `The sink holds batch ${next}, but the checkpoint lacks its state. Spark would skip the batch, then fail.`,
    );
  }
  if (logged >= next - 1) return [];
  return [
    {
      code: 'log-gap',
      severity: 'error',
      message:
        `The sink's log lacks ${nameBatches([[logged + 1, next - 1]])}, which the checkpoint counts as written. ` +
        `Spark does not write those rows to ${uri} again.`,
      path: pathOf(logged + 1),
      hint: 'Check that --sink names this query’s output. Copy the sink again, after the checkpoint and not before it.',
    },
  ];
}

/** The sink that `--sink` names stands at the checkpoint's batch. */
export const sinkInStep = defineCheck({
  codes: ['sink-ahead', 'log-gap', 'not-checked'],
  run({ query, sink, delta, request }: QuerySubject) {
    if (sink) return compareBatches(query, fileSinkOutput(sink));
    if (delta?.lastBatch !== undefined) return compareBatches(query, deltaOutput(delta.uri, delta.lastBatch, query));
    const { planned } = query.progress;
    if (planned === undefined || request.at === undefined) return [];
    const reason = delta
      ? 'the JSON files of its log no longer name this query'
      : 'the checkpoint does not say where it is';
    return [
      {
        code: 'not-checked',
        severity: 'info',
        message: `The sink was not checked: ${reason}. A file sink or a Delta table that is ahead silently drops new rows.`,
        hint: delta
          ? 'Compare the newest epochId in DESCRIBE HISTORY.'
          : 'For a file sink or a Delta table, add --sink OUTPUT',
        assumes: `its sink holds no batch after ${planned}`,
      },
    ];
  },
});
