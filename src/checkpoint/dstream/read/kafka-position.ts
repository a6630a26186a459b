// Where a job goes on reading Kafka.
import { keyOf } from '../../../formats/kafka-offsets.ts';
import type { KafkaPosition } from '../../../formats/query/batch-logs.ts';
import { CkptError } from '../../../support/errors.ts';
import { noPosition, type KafkaPositions, type SourcePosition } from '../../amend/kafka-move.ts';
import type { Generation } from './generation.ts';
import { streamIdOf, type Stream } from './graph.ts';
import { brokersOf, kafkaStreams, offsetsIn, offsetsOfBatch } from './kafka.ts';
import { needsOf } from './needs.ts';
import { formatTime } from '../../../support/units.ts';
import { type Metadata } from './metadata.ts';

/** A saved setting: the time of the checkpoint that was placed in a mirror, and the mirror. Spark carries it along unread. */
export const PLACED_IN_MIRROR = 'spark.ckpt.kafka.mirror';

/** The batches that a restart reads from Kafka again: those after the saved state, and those that had not ended. */
export function unsavedBatches(generation: Generation, stream: Stream): Stream['saved'] {
  const first = needsOf(generation).computedFrom.get(stream) ?? 0;
  return stream.saved.filter(({ time }) => time >= first);
}

/** Where a batch ended, by its own offsets or those of the next. Undefined if the stream has forgotten both. */
export function offsetsAfter({ saved }: Stream, batch: number, interval: number): KafkaPosition[] | undefined {
  const [own, next] = [batch, batch + interval].map((wanted) => saved.find(({ time }) => time === wanted));
  return own ? offsetsOfBatch(own.value, 'end') : next && offsetsOfBatch(next.value, 'start');
}

/** Each partition goes on with the first batch that reads it again, or else with the first new one. */
function resumesAt(generation: Generation, stream: Stream): KafkaPosition[] {
  const candidates = [
    ...unsavedBatches(generation, stream).flatMap(({ value }) => offsetsOfBatch(value, 'start')),
    ...offsetsIn(stream, 'currentOffsets'),
    ...offsetsOfBatch(stream.saved.at(-1)?.value, 'end'),
  ];
  return [...new Map(candidates.toReversed().map((each) => [keyOf(each), each])).values()].sort(
    (left, right) => left.topic.localeCompare(right.topic) || left.partition - right.partition,
  );
}

function endOf({ saved }: Stream, batch: number): KafkaPosition[] {
  const ranges = saved.find(({ time }) => time === batch);
  if (ranges) return offsetsOfBatch(ranges.value, 'end');
  const hint = `It holds those of the batch times ${saved.map(({ time }) => time).join(', ')}.`;
  throw new CkptError('not-found', `The checkpoint has no offsets of batch ${batch}`, { hint });
}

/** Where the job goes on; with `after`, where it would if that batch were its last. */
export function dstreamPositions(generation: Generation, after?: number): SourcePosition[] {
  return kafkaStreams(generation).map((stream) => ({
    id: String(streamIdOf(stream)),
    partitions: after === undefined ? resumesAt(generation, stream) : endOf(stream, after),
    brokers: brokersOf(stream),
  }));
}

export function kafkaPositionsOf({ loaded, snapshot }: Metadata, batch: number | undefined): KafkaPositions {
  if (!loaded) throw noPosition(snapshot.uri, 'no checkpoint file can be read');
  const summary =
    batch === undefined
      ? 'The job goes on from here, with the first batch that its saved state does not hold.'
      : `The batch of ${formatTime(batch)} ends here.`;
  const [time, mirror] = loaded.settings.get(PLACED_IN_MIRROR)?.split(' ') ?? [];
  const isCurrent = time === String(loaded.checkpointTime);
  return { sources: dstreamPositions(loaded, batch), summary, mirror: isCurrent ? mirror : undefined };
}
