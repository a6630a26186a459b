import { formatStartingOffsets, keyOf } from '../../../formats/kafka-offsets.ts';
import { describeOffset, parsePlannedBatch, type KafkaPosition } from '../../../formats/query/batch-logs.ts';
import { Fault } from '../../../formats/query/log-text.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { CkptError } from '../../../support/errors.ts';
import { count } from '../../../support/units.ts';
import { edited, followedBy, untouched, type Amendment } from '../../amend/amendment.ts';
import {
  noPosition,
  offsetChanges,
  sameOffsetsAssumed,
  type KafkaMove,
  type KafkaPositions,
  type SourcePosition,
} from '../../amend/kafka-move.ts';
import type { Finding } from '../../findings/finding.ts';
import { readKafkaBatches, type KafkaBatch } from '../read/kafka.ts';
import { LARGEST_METADATA } from '../read/progress.ts';
import { readQuery, type Query } from '../read/query.ts';
import { rewindQuery } from './rewind.ts';
import { markedAsNew, markedAsPlaced, PLACED_IN_MIRROR } from './kafka-history.ts';

/** Where the query goes on: at the start of a batch that it has planned and not committed. */
function queryPositions({ progress: { planned, committed } }: Query, batches: KafkaBatch[]): SourcePosition[] {
  return batches.map(({ source, partitions }) => ({
    id: source.id,
    partitions: partitions.flatMap(({ start, ...end }) =>
      planned === committed ? end : start === undefined ? [] : { ...end, offset: start },
    ),
  }));
}

/** A partition that first appears in that batch is read from its beginning, which the checkpoint does not hold. */
function newPartitions({ progress: { planned, committed } }: Query, batches: KafkaBatch[]): Finding[] {
  const added = batches.flatMap(({ partitions }) => partitions.filter(({ start }) => start === undefined));
  if (planned === committed || added.length === 0) return [];
  return [
    {
      code: 'kafka-offsets',
      severity: 'warning',
      path: `offsets/${planned ?? 0}`,
      message: `This leaves out ${count(added.length, 'partition')} that batch ${planned ?? 0} is the first to read: ${added.map(keyOf).join(', ')}. The query starts there at the earliest record, whose offset only Kafka knows.`,
      hint: 'In startingOffsets, give each of them -2. For a consumer group, reset them with --to-earliest.',
    },
  ];
}

/** Where the query would go on if `batch` were its last. */
async function positionsAfter({ snapshot, progress }: Query, batch: number): Promise<SourcePosition[]> {
  const path = `offsets/${batch}`;
  if (!snapshot.entry(path)) {
    const hint = `It holds the batches ${progress.offsets.files[0]?.batch ?? 0} to ${progress.planned ?? 0}.`;
    throw new CkptError('not-found', `${snapshot.uri} has no offsets of batch ${batch}`, { hint });
  }
  const plan = parsePlannedBatch(await snapshot.read(path, LARGEST_METADATA));
  if (plan instanceof Fault)
    throw new CkptError('malformed', `${snapshot.uri}/${path} ${plan.reason}`, { hint: plan.hint });
  return plan.sources.flatMap(({ name, offset = '' }, index) => {
    const described = describeOffset(offset);
    return described.type === 'kafka' ? [{ id: name ?? String(index), partitions: described.partitions }] : [];
  });
}

export async function kafkaPositionsOf(query: Query, batch: number | undefined): Promise<KafkaPositions> {
  if (batch !== undefined) return { sources: await positionsAfter(query, batch), summary: `Batch ${batch} ends here.` };
  const { next = 0, planned, faults } = query.progress;
  const torn = faults.find(({ path }) => path.startsWith('offsets/'));
  if (torn) throw noPosition(query.snapshot.uri, `${torn.path} ${torn.fault.reason}`);
  const batches = await readKafkaBatches(query);
  const sources = queryPositions(query, batches);
  if (sources.some(({ partitions }) => partitions.length === 0))
    throw noPosition(query.snapshot.uri, `the start of batch ${next} is missing`);
  const remark = next === planned ? ', which it has planned and not committed' : '';
  const summary = `The query goes on from here with batch ${next}${remark}.`;
  const { plan, previousPlan } = query.progress;
  const mirror = (next === planned ? previousPlan : plan)?.settings[PLACED_IN_MIRROR];
  return { sources, summary, mirror, findings: newPartitions(query, batches) };
}

/** Each Kafka offset in a file of `offsets` or `sources`. It stands at the end of its line. */
function editOffsets(text: string, edit: (partitions: KafkaPosition[]) => KafkaPosition[]): string {
  return text.replace(/\{.*/g, (json) => {
    const described = describeOffset(json);
    if (described.type !== 'kafka') return json;
    const [before, after] = [described.partitions, edit(described.partitions)].map(formatStartingOffsets);
    return before === after ? json : (after ?? json);
  });
}

async function withOffsets(
  { snapshot }: Query,
  paths: string[],
  edit: Parameters<typeof editOffsets>[1],
  sign: (text: string) => string = (text) => text,
): Promise<Query['snapshot']> {
  const replace = new Map<string, Buffer>();
  for (const [path, bytes] of await snapshot.readAll(
    paths.filter((each) => snapshot.entry(each)),
    LARGEST_METADATA,
  )) {
    const text = editOffsets(bytes.toString(), edit);
    if (text !== bytes.toString()) replace.set(path, Buffer.from(sign(text)));
  }
  return edited(snapshot, { replace });
}

async function renameTopics(query: Query, move: KafkaMove): Promise<Amendment> {
  const sources = await positionsAfter(query, query.progress.planned ?? 0);
  const offsets = offsetChanges(sources, move, true).flat();
  const paths = [...pathsOf(query.progress.offsets.files), ...sources.map(({ id }) => `sources/${id}/0`)];
  const snapshot = await withOffsets(query, paths, (partitions) =>
    partitions.map((each) => ({ ...each, topic: move.topics.get(each.topic) ?? each.topic })),
  );
  return {
    snapshot,
    offsets,
    steps: ['Rename the topic in the offsets of every batch.'],
    findings: sameOffsetsAssumed(offsets),
  };
}

/** Older batches keep their offsets, and the name of the topic in which those hold. */
export async function moveQueryInKafka(original: Query, move: KafkaMove): Promise<Amendment> {
  if (!move.positions) return renameTopics(original, move);
  const { planned = 0, committed } = original.progress;
  if (committed === undefined) {
    throw new CkptError('refused', 'The query has committed no batch, so it has no state to keep', {
      hint: 'Start it on a new checkpoint, with these offsets as its startingOffsets.',
    });
  }
  let first = untouched(original.snapshot);
  if (planned > committed) {
    first = await rewindQuery(original, committed);
    first.steps.unshift(
      `Batch ${planned} was planned but not committed. It is dropped, and Spark plans it anew from the new offsets. Rows that it had already written to a sink without transactions are written again.`,
    );
  }
  const query = planned > committed ? await readQuery(first.snapshot) : original;
  const sources = await positionsAfter(query, committed);
  const changes = offsetChanges(sources, move, true);
  const byOld = new Map(
    sources.map(({ partitions }, index) => [formatStartingOffsets(partitions), changes[index] ?? []]),
  );
  const snapshot = await withOffsets(
    query,
    [`offsets/${committed}`],
    (partitions) =>
      (byOld.get(formatStartingOffsets(partitions)) ?? []).map(({ newTopic, partition, to }) => ({
        topic: newTopic,
        partition,
        offset: to,
      })),
    (text) => markedAsPlaced(markedAsNew(text), move.mirror),
  );
  const steps = [`Let batch ${committed} end at the new offsets. The state stays as it is.`];
  return followedBy(first, { snapshot, steps, findings: [], offsets: changes.flat() });
}
