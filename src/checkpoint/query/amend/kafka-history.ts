// After new offsets or topics, the older batches of a query hold offsets that mean other records.
import { describeOffset, type KafkaPosition, type PlannedBatch } from '../../../formats/query/batch-logs.ts';
import { keyOf } from '../../../formats/kafka-offsets.ts';
import { Fault } from '../../../formats/query/log-text.ts';

/** Set among the settings of the batch that was given new offsets. Spark takes over only those that it knows. */
const NEW_OFFSETS = 'ckpt.offsets.changed';

/** The text of an offsets file, with the sign that its offsets do not follow from the batch before. */
export function markedAsNew(text: string): string {
  if (text.includes(`"${NEW_OFFSETS}"`)) return text;
  return text.replace(/"conf":\{(\}?)/, (_, empty: string) => `"conf":{"${NEW_OFFSETS}":"true"${empty || ','}`);
}

export const PLACED_IN_MIRROR = 'ckpt.kafka.mirror';

/** For a text that is `markedAsNew`. A list of brokers holds nothing that JSON would escape. */
export function markedAsPlaced(text: string, mirror: string | undefined): string {
  const plain = text.replace(/"ckpt\.kafka\.mirror":"[^"]*",/, '');
  return mirror === undefined ? plain : plain.replace('"conf":{', () => `"conf":{"${PLACED_IN_MIRROR}":"${mirror}",`);
}

function partitionsOf({ sources }: PlannedBatch): KafkaPosition[][] {
  return sources
    .map(({ offset = '' }) => describeOffset(offset))
    .map((each) => (each.type === 'kafka' ? each.partitions : []));
}

/** For changes that left no sign. A job may drop a topic, but not all of them at once, and its offsets never fall. */
function breaksWith(earlier: PlannedBatch, later: PlannedBatch): boolean {
  const after = partitionsOf(later);
  return partitionsOf(earlier).some((partitions, source) => {
    const now = new Map(after[source]?.map((each) => [keyOf(each), BigInt(each.offset)]));
    const kept = partitions.filter((each) => now.has(keyOf(each)));
    return (
      (partitions.length > 0 && kept.length === 0) ||
      kept.some((each) => (now.get(keyOf(each)) ?? 0n) < BigInt(each.offset))
    );
  });
}

/** The newest batch at which the offsets or the topics were changed. */
export function lastKafkaChange(plans: ReadonlyMap<number, PlannedBatch | Fault>): number | undefined {
  const readable = [...plans].flatMap(([batch, plan]) => (plan instanceof Fault ? [] : { batch, plan }));
  return readable.findLast(({ plan }, index) => {
    const earlier = readable[index - 1]?.plan;
    return earlier !== undefined && (NEW_OFFSETS in plan.settings || breaksWith(earlier, plan));
  })?.batch;
}
