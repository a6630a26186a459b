// Which of the two ways moves a query's rows, and what neither has been run with.
import { isOlder } from '../../kinds/build.ts';
import type { Query } from '../read/query.ts';
import { usesIds } from '../read/state-layout.ts';
import { writerOf } from '../read/writer.ts';
import { refusal, STORE_SETTINGS } from './shape.ts';
import { hasColumnFamilies, isGlobal, nameOf, type StorePlan } from './stores.ts';

/** The classes in spark/: each store through its provider, or Spark's own repartitioning. */
export type Mover = 'ThroughProviders' | 'ThroughRewriter';

/** The program reaches into Spark, which promises nothing about that from one release to the next. */
const RELEASES_RUN = ['3.2', '3.3', '3.4', '3.5', '4.2', '4.3'];
const OWN_REPARTITIONING_SINCE = '4.2';

export interface Work {
  /** Those of every operator. */
  stores: readonly StorePlan[];
  changesStore: boolean;
  /** The state after an uncommitted batch goes along. */
  carriesNext: boolean;
}

function assertRun({ progress: { plan, commit }, operators }: Query, spark: string): void {
  if (!RELEASES_RUN.includes(spark)) {
    const hint = `Give --spark-home one of the releases ${RELEASES_RUN.join(', ')}, which the query can run on too.`;
    throw refusal(`that has never been run on Spark ${spark}`, hint);
  }
  const writer = writerOf(plan);
  if (writer !== undefined && isOlder(spark, writer)) {
    const hint = 'Give --spark-home the Spark that the query will run on.';
    throw refusal(`Spark ${writer} or later wrote it, and Spark ${spark} would have to read it`, hint);
  }
  const settings = plan?.settings ?? {};
  const encoding = settings[`${STORE_SETTINGS}encodingFormat`]?.toLowerCase() ?? 'unsaferow';
  if (encoding !== 'unsaferow') throw refusal(`that has never been run for state encoded as ${encoding}`);
  const format = settings['spark.sql.streaming.join.stateFormatVersion'];
  if (Number(format) > 3 && operators.some(({ metadata }) => /join/i.test(metadata?.name ?? ''))) {
    throw refusal(`that has never been run for join state of format ${format ?? ''}`);
  }
  if (commit && commit.version > 2)
    throw refusal(`that has never been run for a commit log of version ${commit.version}`);
}

/** What keeps Spark's own repartitioning from doing the work. It completes "which …". */
function obstacleIn(
  { operators }: Query,
  spark: string,
  { stores, changesStore, carriesNext }: Work,
): string | undefined {
  if (isOlder(spark, OWN_REPARTITIONING_SINCE))
    return `Spark ${spark} does not have: it came with ${OWN_REPARTITIONING_SINCE}`;
  if (changesStore || operators.some(({ provider }) => provider !== 'rocksdb'))
    return 'works only from RocksDB to RocksDB';
  if (operators.some(({ metadata }) => !metadata)) return 'needs the metadata that Spark 4 writes for each operator';
  if (stores.some(isGlobal)) return 'cannot keep a global aggregate or a limit in its one partition';
  return carriesNext ? 'needs the last batch to be committed' : undefined;
}

export function chooseMover(query: Query, spark: string, work: Work): Mover {
  assertRun(query, spark);
  const obstacle = obstacleIn(query, spark, work);
  if (obstacle === undefined) return 'ThroughRewriter';
  const withFamilies = query.operators.find(hasColumnFamilies);
  if (!withFamilies && !query.operators.some(usesIds)) return 'ThroughProviders';
  const what = withFamilies ? nameOf(withFamilies) : 'state with checkpoint ids';
  throw refusal(`${what} can be moved only by Spark's own repartitioning, which ${obstacle}`);
}
