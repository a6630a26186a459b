import { usageError } from '../support/errors.ts';
import { switchFlag, valueFlag } from './flag.ts';
import { pairsFlag } from './values.ts';

export const BROKER_FLAGS = {
  brokers: valueFlag('LIST: the Kafka cluster that the job reads'),
  kafkaConfig: valueFlag('FILE: the client.properties for --brokers'),
};

export const MIRROR_FLAGS = {
  topics: { ...pairsFlag('OLD=NEW: rename a Kafka topic; repeatable', parseTopic), name: 'topic' },
  ...BROKER_FLAGS,
  mirror: valueFlag("LIST: find the job's place in this Kafka mirror"),
  mirrorConfig: valueFlag('FILE: the client.properties for --mirror'),
  nearest: switchFlag('Accept an earlier place in the mirror than the exact one'),
};

function parseTopic(text: string): [string, string] {
  const [old, name, extra] = text.split('=').map((part) => part.trim());
  if (!old || !name || extra !== undefined) throw usageError(`--topic takes OLD=NEW, not ${text}`);
  return [old, name];
}
