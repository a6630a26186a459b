// Holds a job's position against the brokers that it reads.
import { keyOf } from '../../formats/kafka-offsets.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import type { Brokers } from '../../stores/kafka/brokers.ts';
import { advise } from '../../support/fix.ts';
import { inParallel } from '../../support/parallel.ts';
import { count } from '../../support/units.ts';
import type { Finding } from '../findings/finding.ts';
import type { Origin } from './fingerprint.ts';

export const PARTITIONS_AT_ONCE = 16;

export interface PartitionLag extends KafkaPosition {
  /** The partition's first offset and its end, in decimal. Null if it is gone. */
  start: string | null;
  end: string | null;
  /** The offsets between the position and the end. Null unless the position lies in the partition. */
  lag: number | null;
}

/** A position with the partition that it lies in, or else with what is wrong. */
export interface Checked {
  lag: PartitionLag;
  origin?: Origin;
  problem?: string;
}

export async function checkPosition(brokers: Brokers, position: KafkaPosition): Promise<Checked> {
  const { topic, partition } = position;
  const [name, offset] = [keyOf(position), Number(position.offset)];
  const described = await brokers.topic(topic);
  if (!described || partition >= described.partitions) {
    const has = described
      ? `has only ${count(described.partitions, 'partition')} of ${topic}`
      : `has no topic ${topic}`;
    return {
      lag: { ...position, start: null, end: null, lag: null },
      problem: `${name} is gone: ${brokers.address} ${has}`,
    };
  }
  const log = brokers.log(position);
  const bounds = await log.bounds();
  const lag = { ...position, start: String(bounds.start), end: String(bounds.end), lag: null };
  if (offset < bounds.start) {
    const expired = count(bounds.start - offset, 'offset has', 'offsets have');
    return {
      lag,
      problem: `The job goes on at ${offset} in ${name}, which now begins at ${bounds.start}: ${expired} expired unread`,
    };
  }
  if (offset > bounds.end)
    return { lag, problem: `The job has read ${name} up to ${position.offset}, but it ends at ${bounds.end}` };
  const origin = { topic, partition, offset, log, bounds, settings: described.settings };
  return { lag: { ...lag, lag: bounds.end - offset }, origin };
}

export function distinct(positions: readonly KafkaPosition[]): KafkaPosition[] {
  return [...new Map(positions.map((each) => [`${keyOf(each)} ${each.offset}`, each])).values()];
}

function findingOf({ lag: { start, offset }, problem = '' }: Checked): Finding {
  const next =
    Number(offset) < Number(start)
      ? 'Those records are lost, unless a mirror or a newer checkpoint has them. To go on without them, run ckpt rewrite and add'
      : 'Check --brokers. If the topic was made anew, run ckpt rewrite and add';
  const message = `${problem}. Spark would fail, or skip records.`;
  return { code: 'kafka-position', severity: 'error', message, ...advise(next, '--offsets', 'FILE') };
}

/** `planned` is where the job's newest batch ends. A restart reads up to there again. */
export async function checkLag(
  brokers: Brokers,
  positions: readonly KafkaPosition[],
  planned: readonly KafkaPosition[] = [],
): Promise<{ lag: PartitionLag[]; findings: Finding[] }> {
  const ends = new Map(planned.map((each) => [keyOf(each), each]));
  const checked = await inParallel(distinct(positions), PARTITIONS_AT_ONCE, async (position) => {
    const found = await checkPosition(brokers, position);
    const end = ends.get(keyOf(position));
    const isBeyond = end && found.origin && Number(end.offset) > found.origin.bounds.end;
    return isBeyond ? { ...found, problem: (await checkPosition(brokers, end)).problem } : found;
  });
  return {
    lag: checked.map(({ lag }) => lag),
    findings: checked.filter(({ problem }) => problem !== undefined).map(findingOf),
  };
}
