import { isTopicName } from '../../formats/kafka-offsets.ts';
import type { Session } from '../../pipeline/session.ts';
import type { Brokers } from '../../stores/kafka/brokers.ts';
import { CkptError, usageError } from '../../support/errors.ts';
import { advise } from '../../support/fix.ts';

export interface BrokerOptions {
  /** The Kafka cluster that the job reads: `HOST:PORT`, with commas between several. */
  brokers?: string;
  /** The path of its `client.properties`. */
  kafkaConfig?: string;
}

export interface MirrorOptions extends BrokerOptions {
  /** The brokers of a mirror, in which the job's place is to be found. */
  mirror?: string;
  /** The path of the mirror's `client.properties`. */
  mirrorConfig?: string;
  /** Where there is no exact place, accept the nearest earlier one. */
  nearest?: boolean;
  /** The new name of each Kafka topic, by its old one. */
  topics?: Readonly<Record<string, string>>;
}

export function topicsOf({ topics = {} }: MirrorOptions): Map<string, string> {
  const names = Object.entries(topics);
  const wrong = names.flat().find((name) => !isTopicName(name));
  if (wrong !== undefined) throw usageError(`--topic takes OLD=NEW, and "${wrong}" is not the name of a topic`);
  return new Map(names);
}

/** It reads the settings, and contacts no broker yet. */
export async function sourceOf(
  session: Session,
  { brokers, kafkaConfig }: BrokerOptions,
): Promise<Brokers | undefined> {
  if (brokers !== undefined) return session.brokers(brokers, kafkaConfig);
  if (kafkaConfig !== undefined) throw usageError('--kafka-config needs --brokers');
  return undefined;
}

export function nothingToCompare(): CkptError {
  const next = advise(
    'If the source is gone, restore a backup that was taken with --brokers. Else add',
    '--brokers',
    'LIST',
  );
  return new CkptError('usage', '--mirror needs the source, or a backup, to compare the mirror with', next);
}

export async function mirrorOf(session: Session, options: MirrorOptions): Promise<Brokers | undefined> {
  const { mirror, mirrorConfig, nearest } = options;
  if (mirror !== undefined) return session.brokers(mirror, mirrorConfig);
  if (mirrorConfig !== undefined || nearest)
    throw usageError(`--${nearest ? 'nearest' : 'mirror-config'} needs --mirror`);
  return undefined;
}
