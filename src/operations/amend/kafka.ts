import type { Amendment } from '../../checkpoint/amend/amendment.ts';
import { moveDStreamInKafka } from '../../checkpoint/dstream/amend/offsets.ts';
import { naming } from '../../checkpoint/dstream/read/generation.ts';
import { readMetadata } from '../../checkpoint/dstream/read/metadata.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { moveQueryInKafka } from '../../checkpoint/query/amend/offsets.ts';
import { readQuery } from '../../checkpoint/query/read/query.ts';
import { isTopicName, parseOffsetsFile } from '../../formats/kafka-offsets.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import { amending, type Planner } from '../../pipeline/plan.ts';
import type { Session } from '../../pipeline/session.ts';
import { readStored } from '../../stores/content.ts';
import { CkptError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import type { MappingOptions } from '../transfer-options.ts';

async function readOffsetsFile(session: Session, text: string): Promise<KafkaPosition[]> {
  const { store, location } = await session.place(text);
  const bytes = await readStored(store, location.path, 16 * MIB);
  try {
    return parseOffsetsFile(bytes);
  } catch (error) {
    throw naming(location.uri, error);
  }
}

/** Puts the Kafka position that the user asks for before a planner. */
export async function withKafkaMove(
  session: Session,
  { offsets, topics = {} }: MappingOptions,
  planner: Planner,
): Promise<Planner> {
  const names = Object.entries(topics);
  if (offsets === undefined && names.length === 0) return planner;
  const wrong = names.flat().find((name) => !isTopicName(name));
  if (wrong !== undefined)
    throw new CkptError('usage', `--topic takes OLD=NEW, and "${wrong}" is not the name of a topic`);
  const move = {
    positions: offsets === undefined ? undefined : await readOffsetsFile(session, offsets),
    topics: new Map(names),
  };
  const amend = async ({ kind, snapshot }: AnyCheckpoint): Promise<Amendment> => {
    if (kind === 'file-sink')
      throw new CkptError('usage', `${snapshot.uri} is a file sink, and holds no Kafka offsets`);
    return kind === 'dstream'
      ? moveDStreamInKafka(await readMetadata(snapshot), move)
      : moveQueryInKafka(await readQuery(snapshot), move);
  };
  return amending(amend, planner);
}
