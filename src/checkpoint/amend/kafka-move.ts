import { keyOf } from '../../formats/kafka-offsets.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import { CkptError, usageError } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import type { OffsetChange } from './amendment.ts';
import type { Finding } from '../findings/finding.ts';

/** What `--offsets` and `--topic` ask for. */
export interface KafkaMove {
  positions?: readonly KafkaPosition[];
  /** The new name of each topic, by its old one. */
  topics: ReadonlyMap<string, string>;
  /** The brokers at which the positions were found. The checkpoint notes them, so that no second run moves it again. */
  mirror?: string;
}

/** Where one Kafka source goes on. */
export interface SourcePosition {
  /** A query's folder under `sources/`, or a DStream's stream id. */
  id: string;
  partitions: KafkaPosition[];
  /** As a DStream has saved them. A query takes them from its code. */
  brokers?: string;
}

export interface KafkaPositions {
  sources: SourcePosition[];
  /** The position in a sentence. */
  summary: string;
  /** The mirror in which ckpt has placed the job, if it has finished no batch since. */
  mirror?: string;
  findings?: Finding[];
}

export function noPosition(uri: string, problem: string): CkptError {
  return new CkptError('malformed', `${uri} does not tell where the job goes on: ${problem}`, {
    hint: 'Name an older batch with --batch, or run ckpt repair.',
  });
}

export function checkFits(sources: readonly SourcePosition[], { positions, topics }: KafkaMove): void {
  const all = sources.flatMap(({ partitions }) => partitions);
  const known = [...new Set(all.map(({ topic }) => topic))];
  if (known.length === 0) throw usageError('The checkpoint holds no Kafka offsets', 'Leave out --offsets and --topic.');
  const newNames = known.map((topic) => topics.get(topic) ?? topic);
  const [unknown] = [...topics].find(([old, name]) => !known.includes(old) && !known.includes(name)) ?? [];
  if (unknown !== undefined)
    throw usageError(`--topic names ${unknown}, which the job does not read`, `It reads ${known.join(', ')}.`);
  const twice = newNames.find((name, index) => newNames.indexOf(name) !== index);
  if (twice !== undefined) throw usageError(`--topic would make two topics into ${twice}`, 'Give each its own name.');
  const offsets = new Map(all.map((each) => [keyOf(each), each.offset]));
  const disputed = positions && all.find((each) => offsets.get(keyOf(each)) !== each.offset);
  if (disputed) {
    throw usageError(
      `Two sources read ${disputed.topic} from different offsets, and the file can give only one`,
      'Stop the job when both have caught up.',
    );
  }
}

const SHOWN_TOPICS = 20;

/** For each source, what becomes of its partitions. A partition that only the file has is added where `mayGrow`. */
export function offsetChanges(sources: readonly SourcePosition[], move: KafkaMove, mayGrow: boolean): OffsetChange[][] {
  checkFits(sources, move);
  const { positions, topics } = move;
  return sources.map(({ partitions }) =>
    [...new Set(partitions.map(({ topic }) => topic))].flatMap((topic): OffsetChange[] => {
      const newTopic = topics.get(topic) ?? topic;
      const own = partitions.filter((each) => each.topic === topic);
      const inFile = positions?.some((each) => each.topic === newTopic) ? newTopic : topic;
      const given = (positions ?? own).filter((each) => each.topic === inFile);
      const missing = own.filter(({ partition }) => !given.some((each) => each.partition === partition));
      if (missing.length > 0) {
        const names = [...new Set(positions?.map((each) => each.topic))];
        const others = names.slice(0, SHOWN_TOPICS).join(', ') + (names.length > SHOWN_TOPICS ? ', …' : '');
        throw usageError(
          `The offsets file lacks ${count(missing.length, 'partition')} of ${newTopic}: ${missing.map(({ partition }) => partition).join(', ')}`,
          given.length > 0
            ? 'Give every partition an offset. ckpt offsets prints the present ones.'
            : `It names ${others}. To rename the topic, add --topic ${topic}=NEW`,
        );
      }
      const changes = given.map(({ partition, offset: to }) => {
        const from = own.find((each) => each.partition === partition)?.offset ?? null;
        return { topic, newTopic, partition, from, to };
      });
      const added = changes.find(({ from }) => from === null);
      if (!added || mayGrow) return changes;
      throw usageError(
        `The offsets file has partition ${added.partition} of ${newTopic}, which the job does not know`,
        "Leave it out. A DStream reads a new partition from its consumer group's offset.",
      );
    }),
  );
}

export function sameOffsetsAssumed(changes: readonly OffsetChange[]): Finding[] {
  const topics = [
    ...new Set(changes.filter(({ topic, newTopic }) => topic !== newTopic).map(({ newTopic }) => newTopic)),
  ];
  return topics.map((topic) => ({
    code: 'kafka-offsets',
    severity: 'warning',
    message: `The job will read ${topic} from the offsets that it saved for the old topic. In a mirror those are other records.`,
    hint: "Unless the copy keeps offsets, give the mirror's own with --offsets.",
    assumes: `the saved offsets mean the same records in ${topic}`,
  }));
}
