import type { PlannedBatch } from '../../../formats/query/batch-logs.ts';

/** Each release but 4.1 records more settings, which is all that tells what wrote the checkpoint. */
const RECORDED_SINCE = [
  ['statefulOperator.alwaysNullableOutput.enabled', '4.3'],
  ['stateStore.rowChecksum.enabled', '4.2'],
  ['stateStore.encodingFormat', '4.0'],
  ['stateStore.rocksdb.formatVersion', '3.2'],
  ['stateStore.compression.codec', '3.1'],
  ['join.stateFormatVersion', '3.0'],
] as const;

/** The oldest release of Spark that can have planned this batch, such as `3.2`. Undefined before 3.0. */
export function writerOf(plan: PlannedBatch | undefined): string | undefined {
  return RECORDED_SINCE.find(([name]) => plan?.settings[`spark.sql.streaming.${name}`] !== undefined)?.[1];
}
