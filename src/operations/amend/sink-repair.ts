import { readPlans } from '../../checkpoint/query/read/progress.ts';
import { Fault } from '../../formats/query/log-text.ts';
import { edited, untouched } from '../../checkpoint/amend/amendment.ts';
import { strayBatchNames } from '../../checkpoint/batch-log/findings.ts';
import { withoutSidecar } from '../../checkpoint/batch-log/log-folder.ts';
import type { Query } from '../../checkpoint/query/read/query.ts';
import { dropMissing, mergeSink, pruneBefore, rewindSink } from '../../checkpoint/sink/amend/entries.ts';
import { rebuildLog, type Rebuild } from '../../checkpoint/sink/amend/rebuild.ts';
import { readSink, SINK_LOG, type Sink } from '../../checkpoint/sink/read/sink.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import type { Session } from '../../pipeline/session.ts';
import { parseAddress } from '../../formats/address.ts';
import type { SinkChange } from './sink-edit.ts';

export interface SinkRepairOptions {
  /** Take the files that are gone out of the sink's log. */
  dropMissing?: boolean;
  /** Epoch milliseconds: take older files out of the sink's log. */
  pruneBefore?: number;
  /** Another sink, whose files are added to this one. */
  merge?: string;
  /** Fill a hole in the sink's log with every file that the log does not name. */
  trustFiles?: boolean;
}

/** A commit that is dated later than this after its batch began has been copied without its time. */
const LONGEST_BATCH = 6 * 3_600_000;

async function timesOf(query: Query | undefined, last: number): Promise<Pick<Rebuild, 'starts' | 'end'>> {
  const starts = new Map<number, number>();
  for (const [batch, plan] of query ? await readPlans(query.snapshot, query.progress) : []) {
    if (!(plan instanceof Fault) && plan.time > 0) starts.set(batch, plan.time);
  }
  const end = query?.snapshot.entry(`commits/${last}`)?.modified;
  const took = (end ?? NaN) - (starts.get(last) ?? NaN);
  return { starts, end: took > -1000 && took < LONGEST_BATCH ? end : undefined };
}

const strayFiles: SinkChange = ({ snapshot, log }) => {
  const orphans = snapshot.files.filter(
    ({ path }) => path.startsWith(`${SINK_LOG}/`) && !snapshot.entry(withoutSidecar(path)),
  );
  const isToCome = ({ path }: { path: string }): boolean =>
    parseInt(withoutSidecar(path).slice(SINK_LOG.length + 1)) > (log.files.at(-1)?.batch ?? -1);
  const remove = [...strayBatchNames(log), ...orphans.filter(isToCome)].map(({ path = '' }) => path);
  const steps = remove.map((path) => `Put aside ${path} of ${snapshot.uri}, which Spark would trip over.`);
  return { snapshot: edited(snapshot, { remove }), steps, findings: [] };
};

/** `last` is the batch at which the log must end at least; with `isAhead`, exactly. */
export function sinkMends(
  session: Session,
  options: SinkRepairOptions,
  { query, last, isAhead }: { query?: Query; last: number; isAhead?: boolean },
): SinkChange[] {
  const { merge, trustFiles, pruneBefore: cutoff } = options;
  /** As the log spells it, or else as the cluster's own jobs would. */
  const rootOf = async ({ roots, snapshot: { uri } }: Sink): Promise<string> => {
    const cluster = await session.clusterAt(uri);
    return roots.at(-1)?.uri ?? (cluster ? cluster.uri + (parseAddress(uri)?.path ?? '') : uri);
  };
  const nothing: SinkChange = ({ snapshot }) => untouched(snapshot);
  const rebuild: SinkChange = async (sink) => {
    const end = Math.max(last, sink.summary.lastBatch ?? -1);
    const request = { last: end, root: await rootOf(sink), trustFiles, ...(await timesOf(query, end)) };
    return rebuildLog(sink, request);
  };
  // Spark writes a torn batch again if the checkpoint has not committed it.
  const tornEnd: SinkChange = (sink) =>
    isAhead || sink.faults.some(({ path }) => parseInt(path.slice(SINK_LOG.length + 1)) > last)
      ? rewindSink(sink, last)
      : nothing(sink);
  const merging: SinkChange = async (sink) => {
    const tree = await session.tree(merge ?? '');
    return mergeSink(sink, await readSink(await Snapshot.of(tree)), await rootOf(sink));
  };
  return [
    strayFiles,
    tornEnd,
    rebuild,
    options.dropMissing ? dropMissing : nothing,
    merge === undefined ? nothing : merging,
    cutoff === undefined ? nothing : (sink) => pruneBefore(sink, cutoff),
  ];
}
