// Kinesis' receiver logs each block's sequence numbers. On resuming, Spark reads the block from the stream again.
import { asObject, asString, field, findAll, type Found } from '../../../formats/java/index.ts';
import type { KinesisShard } from '../report.ts';
import type { Stream } from './graph.ts';
import { STREAMING } from './scala.ts';

/** The records of one shard in one block. Both ends belong to it. */
export interface ShardRange {
  shard: string;
  first: string;
  last: string;
}

const isOfClass = (found: Found, name: string): boolean =>
  asObject(found)?.descriptor.name === `${STREAMING}.kinesis.${name}`;

export function isKinesisStream({ object }: Stream): boolean {
  return isOfClass(object, 'KinesisInputDStream');
}

/** Undefined for the metadata of any other receiver's block. */
export function shardRangesIn(metadata: Found): ShardRange[] | undefined {
  if (!isOfClass(metadata, 'SequenceNumberRanges')) return undefined;
  return findAll(metadata, (value) => isOfClass(value, 'SequenceNumberRange')).map((range) => {
    const text = (name: string): string => asString(field(range, name)) ?? '';
    return { shard: text('shardId'), first: text('fromSeqNumber'), last: text('toSeqNumber') };
  });
}

/** For each shard that the ranges name, in their order in the log: where Spark reads again, and the last logged record. */
export function shardPositions(logged: readonly ShardRange[], needed: readonly ShardRange[]): KinesisShard[] {
  const firsts = new Map(needed.toReversed().map(({ shard, first }) => [shard, first]));
  return [...new Map(logged.map(({ shard, last }) => [shard, last]))]
    .map(([shard, last]) => ({ shard, readAgainFrom: firsts.get(shard) ?? null, last }))
    .sort((left, right) => left.shard.localeCompare(right.shard));
}
