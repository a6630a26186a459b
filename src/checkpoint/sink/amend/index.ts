// What `repair`, `rewind` and `restore --rewind-sink` do to a file sink's log.
import { edited, followedBy, untouched, type Amendment } from '../../amend/amendment.ts';
import type { BatchTimes, MendRequest } from '../../amend/requests.ts';
import { strayBatchNames } from '../../batch-log/findings.ts';
import { currentFiles, withoutSidecar } from '../../batch-log/log-folder.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { isOfTheLog } from '../read/data-files.ts';
import { readSink, SINK_LOG, type Sink } from '../read/sink.ts';
import { dropMissing, mergeSink, pruneBefore, rewindSink } from './entries.ts';
import { rebuildLog } from './rebuild.ts';

type Mend = (sink: Sink) => Amendment | Promise<Amendment>;

function batchOf(path: string): number {
  return parseInt(withoutSidecar(path).slice(SINK_LOG.length + 1));
}

const strayFiles: Mend = ({ snapshot, log }) => {
  const orphans = snapshot.files.filter(({ path }) => isOfTheLog(path) && !snapshot.entry(withoutSidecar(path)));
  const toCome = orphans.filter(({ path }) => batchOf(path) > (log.files.at(-1)?.batch ?? -1));
  const remove = [...strayBatchNames(log), ...toCome].map(({ path = '' }) => path);
  const steps = remove.map((path) => `Put aside ${path} of ${snapshot.uri}, which Spark would trip over.`);
  return { snapshot: edited(snapshot, { remove }), steps, findings: [] };
};

/** Where a sink's log must stand for its query to go on. */
export interface SinkGoal {
  /** The batch at which it must end at least. */
  last: number;
  /** It must end there exactly. */
  exactly?: boolean;
  times?: BatchTimes;
  /** The folder's address as the job spells it, for a log that does not tell. */
  address: string;
}

function mendsFor(original: Sink, { last, exactly, times, address }: SinkGoal, request: MendRequest): Mend[] {
  const { merge, trustFiles, pruneBefore: cutoff } = request;
  const root = original.roots.at(-1)?.uri ?? address;
  // A log that is whole knows better than any file time which files were committed.
  const isWhole = original.faults.length === 0 && currentFiles(original.log).missing.length === 0;
  const committed = isWhole && (original.summary.lastBatch ?? -1) >= last ? original.present : undefined;
  // Spark writes a torn batch again if the checkpoint has not committed it.
  const isCut = exactly === true || original.faults.some(({ path }) => batchOf(path) > last);
  const mends: (Mend | false | undefined)[] = [
    strayFiles,
    isCut && ((sink) => rewindSink(sink, last)),
    (sink) =>
      rebuildLog(sink, { last: Math.max(last, sink.summary.lastBatch ?? -1), root, trustFiles, times, committed }),
    request.dropMissing && dropMissing,
    merge && (async (sink) => mergeSink(sink, await readSink(merge), root)),
    cutoff !== undefined && ((sink) => pruneBefore(sink, cutoff)),
  ];
  return mends.flatMap((mend) => mend || []);
}

/** Each mend takes the sink that the one before has left. */
export async function mendSink(snapshot: Snapshot, goal: SinkGoal, request: MendRequest = {}): Promise<Amendment> {
  let amendment = untouched(snapshot);
  for (const mend of mendsFor(await readSink(snapshot), goal, request)) {
    amendment = followedBy(amendment, await mend(await readSink(amendment.snapshot)));
  }
  return amendment;
}
