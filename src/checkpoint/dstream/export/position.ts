// The batch at which all state was saved, and where each source stood at its end.
import { formatStartingOffsets } from '../../../formats/kafka-offsets.ts';
import { count, formatDuration, formatTime } from '../../../support/units.ts';
import type { Finding } from '../../findings/finding.ts';
import { amountOf } from '../read/block-log.ts';
import { isStateful, placeOf, type Stream } from '../read/graph.ts';
import { offsetsAfter } from '../read/kafka-position.ts';
import type { Loaded, Metadata } from '../read/metadata.ts';
import { fileStreamsOf, sourcesOf } from '../read/sources.ts';
import type { DStreamSource } from '../report.ts';

export interface SourceAtBatch extends Pick<DStreamSource, 'streamId' | 'kind' | 'description'> {
  /** For Kafka, as Spark's option of that name takes it. */
  startingOffsets?: string;
  /** For a file stream: the files that the state holds, as far back as the job remembers. It has passed all older ones. */
  filesRead?: string[];
  /** For a file stream: the files of later batches, which the new job must read. */
  filesNotCarried?: string[];
}

/** What `position.json` holds. */
export interface ExportedPosition {
  /** The last batch that the state holds, in epoch milliseconds. */
  batchTime: number;
  /** That of the only Kafka source, if there is just one. */
  startingOffsets?: string;
  sources: SourceAtBatch[];
}

const STOP_FIRST =
  'Pause the senders, let the job save its state once more, and end it with ckpt stop, which drains it. Then export again.';

/** In the order in which the job defines them, as far as the graph tells. A window's running sum is no keyed state. */
export function stateStreams({ streams }: Loaded): Stream[] {
  return streams.filter((stream) => isStateful(stream) && !stream.window).reverse();
}

/** Without state, the last batch that is sure to have ended. */
export function commonBatch(loaded: Loaded): number | undefined {
  const times = stateStreams(loaded).map((stream) =>
    loaded.rdds.filter((rdd) => rdd.stream === stream).map(({ time }) => time),
  );
  if (times.length === 0) return loaded.firstBatch - loaded.batchInterval;
  return times[0]?.findLast((time) => times.every((each) => each.includes(time)));
}

export function positionAt(loaded: Loaded, batchTime: number): { position: ExportedPosition; findings: Finding[] } {
  const findings: Finding[] = [];
  const sources = sourcesOf(loaded).map(({ streamId, node, kind, description }): SourceAtBatch => {
    const [source, stream] = [{ streamId, kind, description }, loaded.streams[node]];
    if (kind === 'files') {
      const files = fileStreamsOf(loaded).find((each) => each.stream === stream)?.files ?? [];
      const uris = (isRead: boolean): string[] =>
        files.filter(({ time }) => time <= batchTime === isRead).map(({ uri }) => uri);
      return { ...source, filesRead: uris(true), filesNotCarried: uris(false) };
    }
    const offsets = kind === 'kafka' && stream ? offsetsAfter(stream, batchTime, loaded.batchInterval) : undefined;
    if (offsets) return { ...source, startingOffsets: formatStartingOffsets(offsets) };
    if (kind !== 'receiver') {
      findings.push({
        code: 'not-carried',
        severity: kind === 'kafka' ? 'error' : 'warning',
        message: `The checkpoint does not tell where ${description} stood at ${formatTime(batchTime)}.`,
        hint: STOP_FIRST,
      });
    }
    return source;
  });
  const kafka = sources.filter(({ kind }) => kind === 'kafka');
  return {
    position: { batchTime, startingOffsets: kafka.length === 1 ? kafka[0]?.startingOffsets : undefined, sources },
    findings,
  };
}

/** What the old job had taken in after that batch, or still needed from before it. */
export function notCarried({ log }: Metadata, loaded: Loaded, batchTime: number): Finding[] {
  const finding = { code: 'not-carried', severity: 'warning' } as const;
  const later = [
    ...[...log.batches].flatMap(([time, blocks]) => (time > batchTime ? blocks : [])),
    ...log.unallocated.values(),
  ];
  const findings: Finding[] = [];
  for (const { streamId, description } of sourcesOf(loaded).filter(({ kind }) => kind === 'receiver')) {
    const blocks = later.filter((block) => block.streamId === streamId);
    if (blocks.length === 0) continue;
    const message = `${description} sent ${amountOf(blocks)} after the batch of ${formatTime(batchTime)}. They are not in the export, and a receiver cannot read them again.`;
    findings.push({ ...finding, message, hint: `Send them again, or resume the old build first. ${STOP_FIRST}` });
  }
  for (const stream of loaded.streams) {
    const { window } = stream;
    if (!window || (window.length <= window.slide && (batchTime - loaded.zeroTime) % window.slide === 0)) continue;

    const message = `The window of ${placeOf(stream)} is open at that batch. The new job's first windows lack the records of up to ${formatDuration(window.length)} before it.`;
    findings.push({
      ...finding,
      message,
      hint: 'Pause the senders for as long as the window, end the job with ckpt stop, and export again.',
    });
  }
  const replayed = Math.floor((loaded.checkpointTime - batchTime) / loaded.batchInterval);
  if (replayed > 0) {
    const message = `The old job had begun ${count(replayed, 'batch', 'batches')} after that one. The new job reads their Kafka records and files again, and writes their output again.`;
    findings.push({ ...finding, severity: 'info', message });
  }
  return findings;
}
