// What Spark's two connectors for Kafka keep in their direct streams.
import { asNumber, asString, children, field, isInstance, type Found } from '../../../formats/java/index.ts';
import type { KafkaPosition } from '../../../formats/query/batch-logs.ts';
import type { Generation } from './generation.ts';
import { streamIdOf, type Stream } from './graph.ts';
import { mapEntries, STREAMING, stringsIn } from './scala.ts';

/** `0.8` reads the partitions that it had at its first start, and no others. `0.10` asks the broker. */
export type Connector = '0.8' | '0.10';

const STREAM_CLASSES: readonly (readonly [Connector, string])[] = [
  ['0.8', `${STREAMING}.kafka.DirectKafkaInputDStream`],
  ['0.10', `${STREAMING}.kafka010.DirectKafkaInputDStream`],
];

/** Also a subclass or a vendor's copy of one, which can be shown but not edited. */
export function isKafkaStream({ object, type }: Stream): boolean {
  return /Direct.*Kafka|Kafka.*Direct/.test(type) || STREAM_CLASSES.some(([, name]) => isInstance(object, name));
}

export function kafkaStreams({ streams }: Pick<Generation, 'streams'>): Stream[] {
  return streams.filter(isKafkaStream).sort((left, right) => streamIdOf(left) - streamIdOf(right));
}

/** Undefined for a class whose fields we do not know. */
export function connectorOf({ object }: Stream): Connector | undefined {
  return STREAM_CLASSES.find(([, name]) => object.descriptor.name === name)?.[0];
}

function positionOf(topic: Found, partition: Found, offset: Found): KafkaPosition[] {
  const [name, number, value] = [asString(topic), asNumber(partition), field(offset, 'value')];
  if (name === undefined || number === undefined || typeof value !== 'bigint') return [];
  return [{ topic: name, partition: number, offset: value.toString() }];
}

/** `currentOffsets` is where the first new batch starts. In `fromOffsets`, connector 0.8 looks up its partitions. */
export function offsetsIn({ object }: Stream, map: 'currentOffsets' | 'fromOffsets'): KafkaPosition[] {
  return mapEntries(field(object, map)).flatMap(([key, offset]) =>
    positionOf(field(key, 'topic'), field(key, 'partition'), offset),
  );
}

/** One side of the ranges that the stream saved for a batch. */
export function offsetsOfBatch(ranges: Found, side: 'start' | 'end'): KafkaPosition[] {
  return children(ranges).flatMap((range) =>
    positionOf(field(range, '_1'), field(range, '_2'), field(range, side === 'start' ? '_3' : '_4')),
  );
}

export function brokersOf({ object }: Stream): string | undefined {
  const settings = [object, field(object, 'consumerStrategy')].flatMap((holder) =>
    ['kafkaParams', 'executorKafkaParams'].flatMap((name) => mapEntries(field(holder, name))),
  );
  const [brokers] = ['metadata.broker.list', 'bootstrap.servers'].flatMap((name) =>
    settings.flatMap(([key, value]) => (asString(key) === name ? [value] : [])),
  );
  return asString(brokers) ?? (stringsIn(brokers).join(',') || undefined);
}
