import { isDeepStrictEqual } from 'node:util';
import { compress } from '../../../formats/compression/index.ts';
import { asObject, field, writeJava } from '../../../formats/java/index.ts';
import { keyOf } from '../../../formats/kafka-offsets.ts';
import { LIMITS } from '../../../formats/limits.ts';
import type { KafkaPosition } from '../../../formats/query/batch-logs.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { CkptError, usageError } from '../../../support/errors.ts';
import { advise } from '../../../support/fix.ts';
import { count, formatTime } from '../../../support/units.ts';
import { edited, type Amendment, type OffsetChange } from '../../amend/amendment.ts';
import { offsetChanges, sameOffsetsAssumed, type KafkaMove } from '../../amend/kafka-move.ts';
import { readGeneration, type Generation } from '../read/generation.ts';
import type { Stream } from '../read/graph.ts';
import { dstreamPositions, PLACED_IN_MIRROR, unsavedBatches } from '../read/kafka-position.ts';
import { connectorOf, kafkaStreams, offsetsIn, offsetsOfBatch } from '../read/kafka.ts';
import type { Metadata } from '../read/metadata.ts';
import { STREAMING } from '../read/scala.ts';
import { watchTopics } from '../rewrite/job-texts.ts';
import { putSetting } from '../rewrite/settings.ts';
import { renameTopics, setOffsets, topicsOf } from './kafka-fields.ts';

const SPARKS_STRATEGIES = ['Subscribe', 'SubscribePattern', 'Assign'].map((name) => `${STREAMING}.kafka010.${name}`);

function notEditable(uri: string, reason: string): CkptError {
  const next = advise('Start the job anew at those offsets, from its exported state', 'ckpt', 'export', uri, 'EXPORT');
  return new CkptError('unsupported', `ckpt cannot edit where this job reads Kafka: ${reason}`, next);
}

function checkClasses(uri: string, loaded: Generation, { topics }: KafkaMove): void {
  for (const stream of kafkaStreams(loaded)) {
    const { descriptor } = stream.object;
    if (!connectorOf(stream)) throw notEditable(uri, `it does not know the fields of ${descriptor.name}`);
    const strategy = asObject(field(stream.object, 'consumerStrategy'))?.descriptor.name;
    if (topics.size > 0 && strategy !== undefined && !SPARKS_STRATEGIES.includes(strategy))
      throw notEditable(uri, `it does not know where ${strategy} keeps its topics`);
  }
  if (loaded.streams.some(({ type }) => type === 'KafkaInputDStream')) {
    throw usageError(
      'The job reads Kafka with a receiver, whose offsets are in ZooKeeper and not in the checkpoint',
      "Set them for the job's consumer group there, and leave out --offsets and --topic.",
    );
  }
}

/** A partition is new only if no stream reads it. It goes to each stream that reads all the rest of its topic. */
function changesOf(loaded: Generation | undefined, move: KafkaMove): OffsetChange[][] {
  const mayGrow = loaded !== undefined && kafkaStreams(loaded).every((stream) => connectorOf(stream) === '0.8');
  const changes = offsetChanges(loaded ? dstreamPositions(loaded) : [], move, mayGrow);
  const known = new Set(changes.flat().flatMap((each) => (each.from === null ? [] : keyOf(each))));
  return changes.map((own) => {
    const isAnothers = (each: OffsetChange): boolean => each.from === null && known.has(keyOf(each));
    const shared = new Set(own.filter(isAnothers).map(({ topic }) => topic));
    const kept = own.filter((each) => !isAnothers(each));
    const disputed = kept.find(({ from, topic }) => from === null && shared.has(topic));
    if (!disputed) return kept;
    throw usageError(
      `Several streams share out the partitions of ${disputed.topic}, and nothing tells which is to read partition ${disputed.partition}`,
      'Leave it out of the offsets file.',
    );
  });
}

/** All by which Spark decides what the stream reads. */
function readingOf(stream: Stream): { topics: Set<string>; next: KafkaPosition[]; others: KafkaPosition[] } {
  const batches = stream.saved.flatMap(({ value }) => [offsetsOfBatch(value, 'start'), offsetsOfBatch(value, 'end')]);
  const others = [...batches.flat(), ...offsetsIn(stream, 'fromOffsets')];
  return { topics: topicsOf(stream), next: offsetsIn(stream, 'currentOffsets'), others };
}

const byPartition = (positions: readonly KafkaPosition[]): Map<string, string> =>
  new Map(positions.map((each) => [keyOf(each), each.offset]));

/** Edits the stream, and gives the test that it must pass once it has been written and read again. */
function moveStream(
  stream: Stream,
  changes: OffsetChange[] | undefined,
  { topics }: KafkaMove,
): (written: Stream) => boolean {
  const renamed = (topic: string): string => topics.get(topic) ?? topic;
  const before = readingOf(stream);
  const positions = changes?.map(({ topic, partition, to }) => ({ topic, partition, offset: to }));
  const wanted = byPartition((positions ?? before.next).map((each) => ({ ...each, topic: renamed(each.topic) })));
  if (positions) setOffsets(stream, positions);
  renameTopics(stream, topics);
  return (written) => {
    const after = readingOf(written);
    return (
      isDeepStrictEqual(after.topics, new Set([...before.topics].map(renamed))) &&
      isDeepStrictEqual(byPartition(after.next), wanted) &&
      after.others.every((each) => !positions || wanted.get(keyOf(each)) === each.offset)
    );
  };
}

/** The new file. `changes` has the offsets of each Kafka stream, unless only topics are renamed. */
async function moveGeneration(
  uri: string,
  generation: Generation,
  changes: OffsetChange[][] | undefined,
  move: KafkaMove,
): Promise<Buffer> {
  const { file, java, codec } = generation;
  const rehashTopics = watchTopics(java);
  const tests = kafkaStreams(generation).map((stream, index) => moveStream(stream, changes?.[index], move));
  rehashTopics();
  if (move.mirror !== undefined || generation.settings.has(PLACED_IN_MIRROR))
    putSetting(generation, PLACED_IN_MIRROR, move.mirror && `${generation.checkpointTime} ${move.mirror}`);
  const bytes = await compress(codec, writeJava(java));
  const written = await readGeneration(uri, file, bytes);
  if ('problem' in written || !kafkaStreams(written).every((stream, index) => tests[index]?.(stream)))
    throw notEditable(uri, `${file} holds its offsets in a form that ckpt does not know`);
  return bytes;
}

function fateOfUnsaved(generation: Generation): string {
  const batches = kafkaStreams(generation).flatMap((stream) => unsavedBatches(generation, stream));
  const times = [...new Set(batches.map(({ time }) => time))].sort((left, right) => left - right);
  const [first] = times;
  if (first === undefined) return 'The saved state holds every batch. The first new one starts at the new offsets.';
  return `Spark would read ${count(times.length, 'batch', 'batches')} again, from ${formatTime(first)} on, which no saved state holds. They become empty, and the old offsets shown are those at their start. The first new batch reads all that follows the new offsets, so output of those records is written again.`;
}

function furtherSteps(loaded: Generation, offsets: readonly OffsetChange[], { topics }: KafkaMove): string[] {
  const steps = offsets
    .filter(({ from }) => from === null)
    .map(({ newTopic, partition }) => `Add partition ${partition} of ${newTopic}, which the job has not read so far.`);
  const byPattern = kafkaStreams(loaded).some(({ object }) => field(field(object, 'consumerStrategy'), 'pattern'));
  if (byPattern && topics.size > 0)
    steps.push(
      'The job subscribes by a pattern, which stays. Unless it matches the new name too, change it with --map.',
    );
  return steps;
}

export async function moveDStreamInKafka({ snapshot, layout, loaded }: Metadata, move: KafkaMove): Promise<Amendment> {
  if (loaded) checkClasses(snapshot.uri, loaded, move);
  const changes = changesOf(loaded, move);
  const [all, offsets] = [pathsOf(layout.generations), changes.flat()];
  const files = move.positions ? all.filter((path) => path === loaded?.file) : all;
  const replace = new Map<string, Buffer>();
  for (const [path, bytes] of await snapshot.readAll(files, LIMITS.generationBytes)) {
    // Read anew, since its objects are edited in place.
    const generation = await readGeneration(snapshot.uri, path, bytes);
    if ('problem' in generation) continue;
    replace.set(path, await moveGeneration(snapshot.uri, generation, move.positions && changes, move));
  }
  const further = loaded ? furtherSteps(loaded, offsets, move) : [];
  if (!move.positions || !loaded) {
    const steps = ['Rename the topic in every checkpoint file.', ...further];
    return { snapshot: edited(snapshot, { replace }), offsets, steps, findings: sameOffsetsAssumed(offsets) };
  }
  const steps = [
    `Set the offsets in ${loaded.file}, and leave out the older checkpoint files, which hold the old ones.`,
    fateOfUnsaved(loaded),
    ...further,
  ];
  return { snapshot: edited(snapshot, { replace, remove: all }), offsets, steps, findings: [] };
}
