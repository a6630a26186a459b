import { naming } from '../../checkpoint/dstream/read/generation.ts';
import { isTopicName, parseOffsetsFile } from '../../formats/kafka-offsets.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import type { Session } from '../../pipeline/session.ts';
import { readStored } from '../../stores/content.ts';
import { CkptError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import type { MappingOptions } from '../transfer-options.ts';
import { type Step } from '../../checkpoint/job/job.ts';
import { moveInKafka } from '../../checkpoint/job/steps/kafka.ts';

async function readOffsetsFile(session: Session, text: string): Promise<KafkaPosition[]> {
  const { store, location } = await session.place(text);
  const bytes = await readStored(store, location.path, 16 * MIB);
  try {
    return parseOffsetsFile(bytes);
  } catch (error) {
    throw naming(location.uri, error);
  }
}

/** The step to the Kafka position that the user asks for, if any. */
export async function kafkaSteps(session: Session, { offsets, topics = {} }: MappingOptions): Promise<Step[]> {
  const names = Object.entries(topics);
  if (offsets === undefined && names.length === 0) return [];
  const wrong = names.flat().find((name) => !isTopicName(name));
  if (wrong !== undefined)
    throw new CkptError('usage', `--topic takes OLD=NEW, and "${wrong}" is not the name of a topic`);
  const move = {
    positions: offsets === undefined ? undefined : await readOffsetsFile(session, offsets),
    topics: new Map(names),
  };
  return [moveInKafka(move)];
}
