import type { Recipes } from '../record-samples.ts';
import { kafka, oldCluster, type SparkOptions } from '../rig/index.ts';
import {
  CHECKPOINT_IDS,
  feed,
  FREQUENT_SNAPSHOTS,
  JOIN_FORMAT_3,
  ONE_FILE_A_BATCH,
  range,
  ROCKSDB,
  row,
  runSteps,
  type Step,
} from './queries.ts';

const { home } = oldCluster;

/** Runs each query into a folder named after its sample, and gives those folders. */
async function record(queries: Record<string, Step>, options: Partial<SparkOptions>) {
  const steps = Object.entries(queries).map(([name, step]) => ({ ...step, checkpoint: `${home}/${name}` }));
  // RocksDB saves its working folder in each snapshot.
  const conf = { 'spark.local.dir': '/home/hadoop/tmp', ...options.conf };
  const outcomes = await runSteps(steps, { cluster: oldCluster, anonymous: true, ...options, conf });
  const failed = outcomes.find(({ error }) => error);
  if (failed) throw new Error(failed.error);
  return Object.fromEntries(Object.keys(queries).map((name) => [name, `${home}/${name}`]));
}

async function input(name: string, files: number) {
  await feed(oldCluster, `${home}/${name}`, range(0, files), { repeats: true });
  return { input: `${home}/${name}`, options: ONE_FILE_A_BATCH };
}

const countWithIds = async (): Promise<Step> => ({ shape: 'count', ...(await input('in', 5)), conf: CHECKPOINT_IDS });

export const structuredRecipes: Recipes = {
  async 'structured-3'() {
    const broker = await kafka.start();
    try {
      await kafka.send('rows', range(0, 12).map(row));
      const few = await input('few', 3);
      const options = { 'kafka.bootstrap.servers': kafka.brokers, maxOffsetsPerTrigger: '2' };
      const samples = await record(
        {
          'structured-files': { shape: 'distinct', ...(await input('in put é', 12)), output: `${home}/out 100%` },
          'structured-kafka': { shape: 'count', topic: 'rows', options },
          'structured-join': { shape: 'join', ...few, output: `${home}/joined` },
          'structured-rocksdb': { shape: 'count', ...few, conf: ROCKSDB },
          'structured-union': { shape: 'total', ...few },
        },
        { conf: FREQUENT_SNAPSHOTS, hosts: kafka.hosts, jars: await kafka.sparkJars() },
      );
      return { ...samples, 'file-sink': `${home}/out 100%` };
    } finally {
      await broker.stop();
    }
  },

  async 'structured-4.0'() {
    return record({ 'structured-4.0': await countWithIds() }, { version: '4.0.1', conf: FREQUENT_SNAPSHOTS });
  },

  async 'structured-4.1'() {
    return record({ 'structured-4.1': await countWithIds() }, { version: '4.1.2', conf: FREQUENT_SNAPSHOTS });
  },

  async 'structured-4'() {
    const conf = { ...CHECKPOINT_IDS, 'spark.sql.streaming.offsetLog.formatVersion': '2' };
    return record(
      {
        'structured-4-changelog': { shape: 'count', ...(await input('in', 5)), conf },
        'structured-4-join': { shape: 'join', ...(await input('few', 2)), output: `${home}/out`, conf: JOIN_FORMAT_3 },
      },
      { version: '4.3.0', conf: FREQUENT_SNAPSHOTS },
    );
  },
};
