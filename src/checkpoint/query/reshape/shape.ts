import { CkptError, usageError } from '../../../support/errors.ts';
import { MOST_PARTITIONS } from '../read/state-layout.ts';

const STATE_STORES = ['rocksdb', 'hdfs'] as const;

/** `hdfs` is Spark's default store, which holds the state on the heap, whatever file system it is saved on. */
export type StateStoreName = (typeof STATE_STORES)[number];

/** How a query's state is to be laid out. What is not given stays as it is. */
export interface StateShape {
  /** The number of partitions of a query's state. */
  partitions?: number;
  /** The store that keeps a query's state. */
  stateStore?: StateStoreName;
}

export function partitionsOf(given: string | number | undefined): number | undefined {
  if (given === undefined) return undefined;
  const count = /^\d+$/.test(String(given).trim()) ? Number(given) : 0;
  if (count >= 1 && count <= MOST_PARTITIONS) return count;
  throw usageError(`The number of partitions must be a whole number from 1 to ${MOST_PARTITIONS}, not ${given}`);
}

export function stateStoreOf(given: string | undefined): StateStoreName | undefined {
  const store = STATE_STORES.find((name) => name === given?.trim().toLowerCase());
  if (given === undefined || store) return store;
  throw usageError(`The state store must be ${STATE_STORES.join(' or ')}, not ${given}`);
}

export const PARTITIONS_SETTING = 'spark.sql.shuffle.partitions';
export const STORE_SETTINGS = 'spark.sql.streaming.stateStore.';
export const PROVIDER_SETTING = `${STORE_SETTINGS}providerClass`;
/** Unless it is true, an operator takes its input as it comes, if that is partitioned by some of its keys. */
export const STRICT_SETTING = 'spark.sql.streaming.statefulOperator.useStrictDistribution';

export const STORE_TITLES: Record<StateStoreName, string> = { hdfs: 'the default store', rocksdb: 'RocksDB' };

export function refusal(
  reason: string,
  hint = 'Leave out --partitions and --state-store, or start the query afresh from the position that ckpt offsets prints.',
): CkptError {
  return new CkptError('refused', `The state cannot be laid out anew: ${reason}`, { hint });
}
