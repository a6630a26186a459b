import type { Properties } from '../../rig/hadoop.ts';
import type { SparkVersion } from '../../rig/spark-install.ts';
import { CHANGELOGS, partitions, ROCKSDB } from './queries.ts';

/** A query as it runs before the change. */
export interface Origin {
  name: string;
  operators: string[];
  settings: Properties;
}

export interface Case {
  origin: Origin;
  flags: string[];
  /** By default `migrate`. */
  command?: 'rewrite' | 'restore';
  /** How far the last batch had come when the query died, if it did. */
  uncommitted?: 'with its state' | 'with half of its state';
  /** Spark's own repartitioning does the work. */
  bySpark?: true;
  refused?: RegExp;
  /** It is part of the default run. */
  ci?: true;
}

const grow = ['--partitions', '5'];
const shrink = ['--partitions', '2'];
const toRocksDb = ['--state-store', 'rocksdb'];
const toHdfs = ['--state-store', 'hdfs'];

const query = (name: string, operators: string[]): Origin => ({ name, operators, settings: partitions(3) });
const on = (origin: Origin, what: string, settings: Properties): Origin => ({
  ...origin,
  name: `${origin.name} ${what}`,
  settings: { ...origin.settings, ...settings },
});
const onRocksDb = (origin: Origin) => on(origin, 'on RocksDB', ROCKSDB);
const withChangelogs = (origin: Origin) => on(origin, 'on RocksDB with changelogs', { ...ROCKSDB, ...CHANGELOGS });
const inOnePartition = (origin: Origin) => on(origin, 'in one partition', partitions(1));

const appending = query('appending', [
  ...['window', 'session', 'distinct', 'timedDistinct', 'withinWatermark'],
  ...['join', 'outerJoin', 'groups', 'limit'],
]);
/** One operator for each way of keying. */
const few = query('a few', ['session', 'outerJoin', 'groups', 'limit']);
const windows = query('windows', ['session', 'window', 'distinct']);
const updating = query('updating', ['sum', 'total']);
const pandas = query('pandas', ['pandas']);
/** As a query is that began before Spark 3.2.2. */
const lax = (origin: Origin) =>
  on(origin, 'without strict distribution', { 'spark.sql.streaming.statefulOperator.useStrictDistribution': false });
const subset = lax(query('partitioned by a part of its key', ['subset']));
const variables = on(query('column families', ['Variables', 'join']), 'with checkpoint ids', {
  ...ROCKSDB,
  ...CHANGELOGS,
  'spark.sql.streaming.stateStore.checkpointFormatVersion': 2,
  'spark.sql.streaming.join.stateFormatVersion': 3,
});
const withRowChecksums = (origin: Origin) =>
  on(origin, 'with row checksums', { 'spark.sql.streaming.stateStore.rowChecksum.enabled': true });

const bothWays: Case[] = [
  { origin: few, flags: [...grow, ...toRocksDb] },
  { origin: onRocksDb(windows), flags: [...shrink, ...toHdfs], uncommitted: 'with its state' },
];

export const CASES: Partial<Record<SparkVersion, Case[]>> = {
  '3.5.5': [
    {
      origin: appending,
      flags: [...shrink, ...toRocksDb],
      command: 'rewrite',
      uncommitted: 'with its state',
      ci: true,
    },
    { origin: withChangelogs(appending), flags: [...grow, ...toHdfs] },
    { origin: updating, flags: [...grow, ...toRocksDb], command: 'restore', ci: true },
    { origin: withChangelogs(updating), flags: ['--partitions', '1'], uncommitted: 'with its state' },
    { origin: pandas, flags: [...grow, ...toRocksDb] },
    { origin: pandas, flags: shrink, uncommitted: 'with its state' },
    { origin: inOnePartition(few), flags: shrink },
    { origin: windows, flags: grow, uncommitted: 'with half of its state' },
    { origin: subset, flags: grow, refused: /do not lie in the partition that their key gives/ },
    { origin: subset, flags: toRocksDb },
    { origin: lax(inOnePartition(updating)), flags: grow, refused: /would also lie as they do/ },
    { origin: lax(updating), flags: grow },
  ],
  '3.2.4': bothWays,
  '3.3.4': bothWays,
  '3.4.4': bothWays,
  '4.2.1': [
    { origin: withRowChecksums(few), flags: [...shrink, ...toRocksDb], uncommitted: 'with its state' },
    { origin: withRowChecksums(onRocksDb(updating)), flags: [...shrink, ...toHdfs] },
    { origin: variables, flags: grow, bySpark: true },
  ],
  '4.3.0': [
    ...bothWays,
    {
      origin: withChangelogs(query('keyed', ['session', 'join', 'withinWatermark', 'groups'])),
      flags: grow,
      bySpark: true,
    },
    { origin: variables, flags: shrink, bySpark: true, command: 'rewrite', uncommitted: 'with half of its state' },
  ],
};
