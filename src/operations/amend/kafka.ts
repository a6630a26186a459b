import { naming } from '../../checkpoint/dstream/read/generation.ts';
import { parseOffsetsFile } from '../../formats/kafka-offsets.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import type { Session } from '../../pipeline/session.ts';
import { readStored } from '../../stores/content.ts';
import { usageError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import type { MappingOptions } from '../transfer-options.ts';
import { type Step } from '../../checkpoint/job/job.ts';
import { moveInKafka } from '../../checkpoint/job/steps/kafka.ts';
import type { Fingerprint } from '../../formats/kafka/fingerprint.ts';
import { mirrorOf, nothingToCompare, sourceOf, topicsOf } from '../kafka/options.ts';
import { checkOnBrokers, moveToMirror } from '../kafka/steps.ts';

async function readOffsetsFile(session: Session, text: string): Promise<KafkaPosition[]> {
  const { store, location } = await session.place(text);
  const bytes = await readStored(store, location.path, 16 * MIB);
  try {
    return parseOffsetsFile(bytes);
  } catch (error) {
    throw naming(location.uri, error);
  }
}

export interface MoveOptions extends MappingOptions {
  /** Those of the backup that the job comes from. */
  fingerprints?: readonly Fingerprint[];
}

/** The steps to the Kafka position that the user asks for, if any. */
export async function kafkaSteps(session: Session, options: MoveOptions): Promise<Step[]> {
  const { offsets, nearest, fingerprints } = options;
  const [topics, source, mirror] = [
    topicsOf(options),
    await sourceOf(session, options),
    await mirrorOf(session, options),
  ];
  if (mirror) {
    if (offsets !== undefined) throw usageError('Give --offsets or --mirror, not both');
    if (!source && !fingerprints) throw nothingToCompare();
    return [moveToMirror({ mirror, source, fingerprints, topics, nearest })];
  }
  const positions = offsets === undefined ? undefined : await readOffsetsFile(session, offsets);
  return [
    ...(positions || topics.size > 0 ? [moveInKafka({ positions, topics })] : []),
    ...(source ? [checkOnBrokers(source)] : []),
  ];
}
