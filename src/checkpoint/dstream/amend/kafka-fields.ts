// Edits of a direct Kafka stream. No value is changed in place, since Java shares strings and the boxes of small numbers.
import { asNumber, asObject, asString, children, field, setField } from '../../../formats/java/index.ts';
import type { ClassDescriptor, Content, Found, JavaObject, Primitive, Value } from '../../../formats/java/index.ts';
import { SC_SERIALIZABLE, SC_WRITE_METHOD } from '../../../formats/java/protocol.ts';
import { withFields } from '../../../formats/java/with-fields.ts';
import { keyOf } from '../../../formats/kafka-offsets.ts';
import type { KafkaPosition } from '../../../formats/query/batch-logs.ts';
import type { Stream } from '../read/graph.ts';
import { connectorOf } from '../read/kafka.ts';
import { mapEntries } from '../read/scala.ts';

/** What Scala 2.11 and 2.12 write for an immutable map of any size: that size, then keys and values in turns. */
const MAP_PROXY: ClassDescriptor = {
  kind: 'descriptor',
  name: 'scala.collection.immutable.HashMap$SerializationProxy',
  serialVersionUID: 2n,
  flags: SC_SERIALIZABLE | SC_WRITE_METHOD,
  fields: [],
  interfaces: undefined,
  annotation: [],
  parent: null,
};

function scalaMap(entries: readonly (readonly [Value, Value])[]): JavaObject {
  const size = Buffer.alloc(4);
  size.writeInt32BE(entries.length);
  const annotation: Content[] = [{ kind: 'block', bytes: size }, ...entries.flat()];
  return {
    kind: 'object',
    descriptor: MAP_PROXY,
    data: [{ descriptor: MAP_PROXY, values: [], annotation, fieldsAt: 0 }],
  };
}

/** Every list of slots in and below a value: an array's elements, an object's fields, and what it wrote itself. */
function slotsBelow(root: Found): (Content | Primitive)[][] {
  const reached = new Set([root]);
  for (const value of reached) for (const child of children(value)) reached.add(child);
  return [...reached].flatMap((value) =>
    typeof value === 'object' && value?.kind === 'array'
      ? [value.elements]
      : (asObject(value)?.data.flatMap(({ values, annotation }) => [values, annotation]) ?? []),
  );
}

/** Connector 0.8 gets new maps, since it may get new partitions. */
function replaceMaps({ object }: Stream, positions: readonly KafkaPosition[]): void {
  const [key, box] = (mapEntries(field(object, 'currentOffsets'))[0] ?? []).map(asObject);
  if (!key || !box) return;
  const entries = positions.map(({ topic, partition, offset }): [Value, Value] => [
    withFields(key, { topic: { kind: 'string', value: topic }, partition }),
    withFields(box, { value: BigInt(offset) }),
  ]);
  for (const name of ['currentOffsets', 'fromOffsets']) setField(object, name, scalaMap(entries));
}

/** The next batch starts at `positions`, and every saved batch becomes empty there. */
export function setOffsets(stream: Stream, positions: readonly KafkaPosition[]): void {
  const offsets = new Map(positions.map((each) => [keyOf(each), BigInt(each.offset)]));
  const boxFor = (topic: Found, partition: Found, old: Found): Value | undefined => {
    const value = offsets.get(keyOf({ topic: asString(topic) ?? '', partition: asNumber(partition) ?? 0 }));
    const model = asObject(old);
    return model && value !== undefined ? withFields(model, { value }) : undefined;
  };
  for (const range of stream.saved.flatMap(({ value }) => children(value)).flatMap((each) => asObject(each) ?? [])) {
    const box = boxFor(field(range, '_1'), field(range, '_2'), field(range, '_3'));
    for (const end of ['_3', '_4']) if (box) setField(range, end, box);
  }
  if (connectorOf(stream) === '0.8') return replaceMaps(stream, positions);
  // However a Scala map is written, its keys and its values come in the same order within one object.
  for (const slots of slotsBelow(field(stream.object, 'currentOffsets'))) {
    const places = slots.flatMap((slot, index) => (typeof field(slot, 'value') === 'bigint' ? index : []));
    const keys = slots.filter((slot) => field(slot, 'topic') !== undefined);
    places.forEach((place, index) => {
      slots[place] =
        boxFor(field(keys[index], 'topic'), field(keys[index], 'partition'), slots[place]) ?? slots[place] ?? null;
    });
  }
}

/** Only where the stream keeps them: the same word elsewhere in the job is not a topic. */
function topicHolders({ object, saved }: Stream): Found[] {
  const strategy = field(object, 'consumerStrategy');
  return [
    ...['currentOffsets', 'fromOffsets'].map((name) => field(object, name)),
    ...['topics', 'topicPartitions', 'offsets'].map((name) => field(strategy, name)),
    ...saved.map(({ value }) => value),
  ];
}

export function topicsOf(stream: Stream): Set<string> {
  const slots = topicHolders(stream).flatMap(slotsBelow).flat();
  return new Set(slots.flatMap((slot) => asString(slot) ?? []));
}

export function renameTopics(stream: Stream, topics: ReadonlyMap<string, string>): void {
  for (const slots of new Set(topicHolders(stream).flatMap(slotsBelow))) {
    slots.forEach((slot, index) => {
      const value = topics.get(asString(slot) ?? '');
      if (value !== undefined) slots[index] = { kind: 'string', value };
    });
  }
}
