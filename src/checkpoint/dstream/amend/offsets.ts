import { compress } from '../../../formats/compression/index.ts';
import {
  asNumber,
  asObject,
  asString,
  children,
  field,
  findAll,
  isInstance,
  setField,
  writeJava,
} from '../../../formats/java/index.ts';
import type { Content, Found, JavaObject, Primitive } from '../../../formats/java/index.ts';
import { keyOf } from '../../../formats/kafka-offsets.ts';
import { LIMITS } from '../../../formats/limits.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { CkptError } from '../../../support/errors.ts';
import { count, formatTime } from '../../../support/units.ts';
import { edited, type Amendment } from '../../amend/amendment.ts';
import { offsetChanges, sameOffsetsAssumed, type KafkaMove, type SourcePosition } from '../../amend/kafka-move.ts';
import { readGeneration, type Generation } from '../read/generation.ts';
import type { Stream } from '../read/graph.ts';
import { type Metadata } from '../read/metadata.ts';
import { needsOf } from '../read/needs.ts';
import { TOPIC_PARTITION, watchTopics } from '../rewrite/job-texts.ts';

function kafkaStreams({ streams }: Generation): Stream[] {
  const idOf = ({ object }: Stream): number => asNumber(field(object, 'id')) ?? 0;
  return streams
    .filter(({ type }) => type === 'DirectKafkaInputDStream')
    .sort((left, right) => idOf(left) - idOf(right));
}

/** The batches that a restart reads from Kafka again: those after the saved state, and those that had not ended. */
function unsavedBatches(generation: Generation, stream: Stream): Stream['saved'] {
  const first = needsOf(generation).computedFrom.get(stream) ?? 0;
  return stream.saved.filter(({ time }) => time >= first);
}

function offsetsOf(ranges: Found, side: 'start' | 'end'): SourcePosition['partitions'] {
  return children(ranges).map((range) => ({
    topic: asString(field(range, '_1')) ?? '',
    partition: asNumber(field(range, '_2')) ?? 0,
    offset: (field(field(range, side === 'start' ? '_3' : '_4'), 'value') as bigint).toString(),
  }));
}

/** Where a batch ended, by its own offsets or those of the next. Undefined if the stream has forgotten both. */
export function offsetsAfter(
  { saved }: Stream,
  batch: number,
  interval: number,
): SourcePosition['partitions'] | undefined {
  const [own, next] = [batch, batch + interval].map((wanted) => saved.find(({ time }) => time === wanted));
  return own ? offsetsOf(own.value, 'end') : next && offsetsOf(next.value, 'start');
}

/** Where the job goes on; with `after`, where it would if that batch were its last. */
export function dstreamPositions(generation: Generation, after?: number): SourcePosition[] {
  return kafkaStreams(generation).map((stream) => {
    const [unsaved] = after === undefined ? unsavedBatches(generation, stream) : [];
    const batch = unsaved ?? stream.saved.findLast(({ time }) => time === (after ?? time));
    if (!batch && after !== undefined) {
      const hint = `It holds those of the batch times ${stream.saved.map(({ time }) => time).join(', ')}.`;
      throw new CkptError('not-found', `The checkpoint has no offsets of batch ${after}`, { hint });
    }
    const partitions = offsetsOf(batch?.value, unsaved ? 'start' : 'end');
    return { id: String(asNumber(field(stream.object, 'id'))), partitions };
  });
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

/** A new one, since Java shares the box of a small number. */
function longLike(model: Found, value: string): JavaObject {
  const boxed = asObject(model);
  if (!boxed)
    throw new CkptError('unsupported', "The checkpoint holds Kafka's offsets in a form that ckpt does not know");
  const copy = { ...boxed, data: boxed.data.map((each) => ({ ...each, values: [...each.values] })) };
  setField(copy, 'value', BigInt(value));
  return copy;
}

function setOffsets({ object, saved }: Stream, offsets: ReadonlyMap<string, string>): void {
  const offsetOf = (topic: Found, partition: Found): string | undefined =>
    offsets.get(keyOf({ topic: asString(topic) ?? '', partition: asNumber(partition) ?? 0 }));
  for (const range of saved.flatMap(({ value }) => children(value)).flatMap((each) => asObject(each) ?? [])) {
    const offset = offsetOf(field(range, '_1'), field(range, '_2'));
    for (const end of ['_3', '_4']) if (offset !== undefined) setField(range, end, longLike(field(range, end), offset));
  }
  // However a Scala map is written, its keys and its values come in the same order within one object.
  const unset = new Set(findAll(field(object, 'currentOffsets'), (value) => isInstance(value, TOPIC_PARTITION)));
  for (const slots of slotsBelow(field(object, 'currentOffsets'))) {
    const places = slots.flatMap((slot, index) => (isInstance(slot, 'java.lang.Long') ? index : []));
    slots
      .filter((slot) => isInstance(slot, TOPIC_PARTITION))
      .forEach((key, index) => {
        const [place, offset] = [places[index], offsetOf(field(key, 'topic'), field(key, 'partition'))];
        if (place === undefined || offset === undefined) return;
        slots[place] = longLike(slots[place], offset);
        unset.delete(key as JavaObject);
      });
  }
  if (unset.size > 0)
    throw new CkptError('unsupported', 'The job knows a partition that its saved batches do not have');
}

/** Only where Kafka's stream keeps them: the same word elsewhere in the job is not a topic. */
function renameTopics({ object, saved }: Stream, topics: KafkaMove['topics']): void {
  const strategy = field(object, 'consumerStrategy');
  const holders = [
    field(object, 'currentOffsets'),
    ...['topics', 'topicPartitions', 'offsets'].map((name) => field(strategy, name)),
  ];
  const isDone = new Set<Found>();
  for (const slots of [...holders, ...saved.map(({ value }) => value)].flatMap(slotsBelow)) {
    slots.forEach((slot, index) => {
      const value = isDone.has(slot) ? undefined : topics.get(asString(slot) ?? '');
      if (value !== undefined) isDone.add((slots[index] = { kind: 'string', value }));
    });
  }
}

function fateOfUnsaved(generation: Generation): string {
  const times = [
    ...new Set(
      kafkaStreams(generation).flatMap((stream) => unsavedBatches(generation, stream).map(({ time }) => time)),
    ),
  ];
  const [first = generation.checkpointTime] = times.sort((left, right) => left - right);
  return `Spark would read ${count(times.length, 'batch', 'batches')} again, from ${formatTime(first)} on, which no saved state holds. They become empty, and the old offsets shown are those at their start. The first new batch reads all that follows the new offsets, so output of those records is written again.`;
}

export async function moveDStreamInKafka({ snapshot, layout, loaded }: Metadata, move: KafkaMove): Promise<Amendment> {
  const changes = offsetChanges(loaded ? dstreamPositions(loaded) : [], move, false);
  const [all, offsets] = [pathsOf(layout.generations), changes.flat()];
  const files = move.positions ? all.filter((path) => path === loaded?.file) : all;
  const replace = new Map<string, Buffer>();
  for (const [path, bytes] of await snapshot.readAll(files, LIMITS.generationBytes)) {
    // Read anew, since its objects are edited in place.
    const generation = await readGeneration(snapshot.uri, path, bytes);
    if ('problem' in generation) continue;
    const rehashTopics = watchTopics(generation.java);
    kafkaStreams(generation).forEach((stream, index) => {
      if (move.positions) setOffsets(stream, new Map(changes[index]?.map((each) => [keyOf(each), each.to])));
      renameTopics(stream, move.topics);
    });
    rehashTopics();
    replace.set(path, await compress(generation.codec, writeJava(generation.java)));
  }
  const byPattern =
    loaded &&
    move.topics.size > 0 &&
    kafkaStreams(loaded).some(({ object }) => field(field(object, 'consumerStrategy'), 'pattern'));
  const pattern = byPattern
    ? ['The job subscribes by a pattern, which stays. Unless it matches the new name too, change it with --map.']
    : [];
  if (!move.positions || !loaded) {
    const steps = ['Rename the topic in every checkpoint file.', ...pattern];
    return { snapshot: edited(snapshot, { replace }), offsets, steps, findings: sameOffsetsAssumed(offsets) };
  }
  const steps = [
    `Set the offsets in ${loaded.file}, and leave out the older checkpoint files, which hold the old ones.`,
    fateOfUnsaved(loaded),
    ...pattern,
  ];
  return { snapshot: edited(snapshot, { replace, remove: all }), offsets, steps, findings: [] };
}
