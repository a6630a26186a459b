import { followedBy, untouched, type Amendment } from '../../checkpoint/amend/amendment.ts';
import { dstreamRewinds } from '../../checkpoint/dstream/amend/rewind.ts';
import { readMetadata } from '../../checkpoint/dstream/read/metadata.ts';
import { blocks, type Finding } from '../../checkpoint/findings/finding.ts';
import { isWholeUpTo, queryTargets, rewindQuery, type RewindTarget } from '../../checkpoint/query/amend/rewind.ts';
import { readQuery, type Query } from '../../checkpoint/query/read/query.ts';
import { rewindSink } from '../../checkpoint/sink/amend/entries.ts';
import { listSinkLog } from '../../checkpoint/sink/read/sink.ts';
import { withSession } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { formatTime } from '../../support/units.ts';
import { amendInPlace, type AmendOptions, type AmendReport, type Workbench } from './in-place.ts';
import type { SinkChange } from './sink-edit.ts';
import { advise } from '../../support/fix.ts';

export interface RewindOptions extends AmendOptions {
  /** The batch that is to be the last committed one: a query's batch id, or a DStream's batch time. */
  toBatch?: number;
  /** Epoch milliseconds: the newest batch that began no later. Without either, nothing is changed. */
  before?: number;
}

export interface RewindReport extends AmendReport {
  /** The batches that could be reached before this run, oldest first. */
  targets: RewindTarget[];
}

function writtenAgain(first: number, last: number, hasSink: boolean): Finding {
  const batches = first === last ? `batch ${first}` : `the batches ${first} to ${last}`;
  const input = `the input of ${batches} can still be read`;
  if (hasSink)
    return {
      code: 'replayed-output',
      severity: 'info',
      message: `Spark reads the input of ${batches} again.`,
      assumes: input,
    };
  return {
    code: 'replayed-output',
    severity: 'warning',
    message: `Spark writes the output of ${batches} again. Kafka or a database then has those rows twice. A file sink or a Delta table skips those batch ids, and silently drops their new rows.`,
    hint: 'For a file sink or a Delta table, add --sink OUTPUT',
    assumes: `${input}, and the sink is neither a file sink nor a Delta table`,
  };
}

/** Takes the query back, and its sink with it. `more` are further changes to the sink. */
export async function rewindBoth(
  { sink }: Workbench,
  query: Query,
  batch: number,
  more: SinkChange[] = [],
): Promise<Amendment> {
  const own = await rewindQuery(query, batch);
  const ofSink = (await sink?.plan([(each) => rewindSink(each, batch), ...more])) ?? untouched(own.snapshot);
  const last = Math.max(query.progress.planned ?? 0, query.progress.committed ?? 0);
  const findings = last > batch ? [writtenAgain(batch + 1, last, sink !== undefined)] : [];
  return followedBy({ ...own, findings }, { ...ofSink, snapshot: own.snapshot });
}

async function waysBack(
  bench: Workbench,
): Promise<{ targets: RewindTarget[]; goTo: (batch: number) => Promise<Amendment> }> {
  const { checkpoint, sink, judge } = bench;
  if (checkpoint.kind === 'structured') {
    const query = await readQuery(checkpoint.snapshot);
    const log = sink && listSinkLog(sink.snapshot);
    const targets = (await queryTargets(query)).filter(({ batch }) => !log?.files.length || isWholeUpTo(log, batch));
    return { targets, goTo: (batch) => rewindBoth(bench, query, batch) };
  }
  if (checkpoint.kind === 'file-sink') {
    throw new CkptError('usage', `${checkpoint.snapshot.uri} is a file sink, which goes back only with its query`, {
      hint: "Name the query's checkpoint, and this folder with --sink.",
    });
  }
  const whole = new Map<number, Amendment>();
  for (const each of dstreamRewinds(await readMetadata(checkpoint.snapshot))) {
    if (!blocks((await judge(each.snapshot)).findings)) whole.set(each.batch, each);
  }
  const targets = [...whole.keys()]
    .sort((left, right) => left - right)
    .map((batch) => ({ batch, time: new Date(batch).toISOString() }));
  return { targets, goTo: (batch) => Promise.resolve(whole.get(batch) ?? untouched(checkpoint.snapshot)) };
}

function outOfReach(targets: readonly RewindTarget[], { location, toBatch, before = 0 }: RewindOptions): CkptError {
  const what = toBatch === undefined ? `No batch up to ${formatTime(before)} can` : `Batch ${toBatch} cannot`;
  const [oldest, newest] = [targets[0], targets.at(-1)];
  const isTooNew = newest !== undefined && toBatch !== undefined && toBatch > newest.batch;
  const nearest = isTooNew ? newest : oldest;
  const range = nearest
    ? `The ${isTooNew ? 'newest' : 'oldest'} that can is ${nearest.batch}, from ${formatTime(nearest.time)}`
    : 'No batch has all its files';
  const advice = `${isTooNew ? '' : 'To go further back, restore a backup. '}To list the batches`;
  return new CkptError('refused', `${what} be reached. ${range}`, advise(advice, 'ckpt', 'rewind', location));
}

/** Makes an earlier batch the last committed one. The originals are kept beside the checkpoint. */
export function rewind(options: RewindOptions): Promise<RewindReport> {
  return withSession(options, async (session) => {
    const { toBatch, before } = options;
    if (toBatch !== undefined && before !== undefined)
      throw new CkptError('usage', 'Give --to-batch or --before, not both');
    const onlyLists = toBatch === undefined && before === undefined;
    let targets: RewindTarget[] = [];
    // A list is wanted most of a checkpoint that is damaged, or still in use.
    const mode = onlyLists ? { dryRun: true, force: true, shallow: true } : {};
    const report = await amendInPlace(session, { ...options, ...mode }, true, async (bench) => {
      const ways = await waysBack(bench);
      targets = ways.targets;
      if (onlyLists) return untouched(bench.checkpoint.snapshot);
      const target = targets.findLast(({ batch, time }) =>
        before === undefined ? batch === toBatch : Date.parse(time) <= before,
      );
      if (!target) throw outOfReach(targets, options);
      return ways.goTo(target.batch);
    });
    return { ...report, status: report.kind === null ? 'blocked' : report.status, targets };
  });
}
