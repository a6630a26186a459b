import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, pipInstall } from '../../rig/cache.ts';
import type { Properties } from '../../rig/hadoop.ts';
import { sparkPython, type SparkVersion } from '../../rig/spark-install.ts';
import { buildJob, submission, submit, type SparkOptions } from '../../rig/spark.ts';
import { workDirectory } from '../../rig/workspace.ts';

const PROVIDER = 'spark.sql.streaming.stateStore.providerClass';
export const ROCKSDB = { [PROVIDER]: 'org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider' };
export const CHANGELOGS = { 'spark.sql.streaming.stateStore.rocksdb.changelogCheckpointing.enabled': true };
export const partitions = (count: number) => ({ 'spark.sql.shuffle.partitions': count });
/** The run goes on until Spark has written a snapshot of its own for each store. */
export const PAST_A_SNAPSHOT = {
  'spark.sql.streaming.stateStore.minDeltasForSnapshot': 1,
  'spark.sql.streaming.stateStore.maintenanceInterval': '500ms',
  awaitSnapshot: true,
};

export interface Run {
  /** As StateQueries.scala names them, or `pandas` alone. */
  operators: string[];
  steps: number[];
  input: string;
  checkpoint: string;
  output: string;
  settings?: Properties;
}

const CONF: Properties = {
  // Spark would refuse so many stateful operators in one query, although each has a branch of its own.
  'spark.sql.streaming.unsupportedOperationCheck': false,
  'spark.sql.codegen.wholeStage': false,
  'spark.sql.streaming.pollingDelay': '25ms',
  'spark.sql.streaming.noDataMicroBatches.enabled': false,
  'spark.sql.artifact.isolation.enabled': false,
  'spark.shuffle.sort.bypassMergeThreshold': 0,
};

const quickLocalFiles = (version: SparkVersion): Properties => ({
  'spark.hadoop.fs.file.impl': 'WithoutModes',
  'spark.sql.streaming.checkpointFileManagerClass': `org.apache.spark.sql.execution.streaming.${version < '4.1' ? '' : 'checkpointing.'}FileSystemBasedCheckpointFileManager`,
});

const QUERIES = 'StateQueries.scala';
const PANDAS = {
  pandas: '2.2.3',
  numpy: '1.26.4',
  pyarrow: '18.1.0',
  'python-dateutil': '2.9.0',
  pytz: '2024.2',
  six: '1.17.0',
};

async function pandasPath(version: SparkVersion): Promise<string> {
  const install = ([name, release]: string[]) => pipInstall(name, release, sparkPython(version));
  return (await Promise.all(Object.entries(PANDAS).map(install))).join(':');
}

/** Runs them one after the other in one JVM. Either all use `pandas`, or none. */
export async function runQueries(version: SparkVersion, runs: Run[], options: Partial<SparkOptions> = {}) {
  const file = join(workDirectory('runs'), 'runs.tsv');
  const line = ({ operators, steps, input, checkpoint, output, settings = {} }: Run) =>
    [operators, steps, input, checkpoint, output, ...Object.entries(settings).map((pair) => pair.join('='))].join('\t');
  writeFileSync(file, runs.map(line).join('\n'));
  const uses = (operator: string) => runs.some(({ operators }) => operators.includes(operator));
  const libraries = uses('Variables') ? [QUERIES, 'Variables.scala'] : [QUERIES];
  const jars: string[] = [];
  for (const name of libraries) jars.push(await buildJob({ job: join(import.meta.dirname, name), version }));
  const spark = await submit({
    job: join(import.meta.dirname, uses('pandas') ? 'pandas_queries.py' : QUERIES),
    jars,
    env: uses('pandas') ? { PYTHONPATH: await pandasPath(version) } : {},
    args: [file],
    version,
    master: 'local[2]',
    conf: { ...CONF, ...(!options.cluster && quickLocalFiles(version)) },
    loggers: { 'org.apache.spark.sql.execution.streaming': 'WARN' },
    ...options,
  });
  const status = await spark.exited;
  if (status !== 0)
    throw new Error(
      `Spark ended with ${status}:\n${spark
        .log()
        .replace(/^\s+at .*\n/gm, '')
        .slice(-4000)}`,
    );
}

/** Where ckpt finds this Spark, and where that Spark finds Java and the cluster. */
export async function sparkEnvironment(version: SparkVersion, options: Partial<SparkOptions> = {}) {
  const { env } = await submission({ job: join(import.meta.dirname, QUERIES), version, ...options });
  return { ...env, XDG_CACHE_HOME: CACHE };
}

/** Every row in an output folder, sorted. */
export function rowsIn(output: string): string[] {
  return readdirSync(output, { recursive: true, encoding: 'utf8' })
    .filter((path) => /(^|\/)part-/.test(path))
    .flatMap((path) => readFileSync(join(output, path), 'utf8').split('\n').filter(Boolean))
    .sort();
}
