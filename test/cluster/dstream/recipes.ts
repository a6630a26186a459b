import type { Recipes } from '../record-samples.ts';
import { kafka, oldCluster, startFeeder, submit, type Feeder, type SparkOptions } from '../rig/index.ts';
import { dropFile, JOBS, RECEIVER_LOG, TotalsJob, wordcountExample } from './totals-job.ts';

const { home } = oldCluster;
const CHECKPOINT = `${home}/checkpoint`;
const ON_CLUSTER = { cluster: oldCluster, anonymous: true };
const BATCH_SECONDS = '3';

type Variant = Pick<SparkOptions, 'version' | 'conf'>;

async function withFeeder(record: (feeder: Feeder) => Promise<void>): Promise<string> {
  const feeder = await startFeeder(9999);
  await record(feeder).finally(feeder.close);
  return CHECKPOINT;
}

/** Leaves apple=3 pear=2 in the state, and "plum apple" in the receiver's log alone. */
function socketJob(job: string, output: string, { version, conf }: Variant = {}) {
  return withFeeder(async (feeder) => {
    const args = [CHECKPOINT, feeder.host, String(feeder.port), output, BATCH_SECONDS];
    const running = await TotalsJob.submit({ ...ON_CLUSTER, job, args, version, conf: { ...RECEIVER_LOG, ...conf } });
    feeder.send('apple apple');
    await running.totalsAfter('apple');
    feeder.send('pear apple pear');
    await running.totalsAfter('pear');
    await running.killWithLineInLog(feeder, 'plum apple');
  });
}

async function fileJob(checkpoint: string, input: string, output: string, names: string[], variant: Variant) {
  await oldCluster.files.mkdir(input);
  const args = [checkpoint, input, output, BATCH_SECONDS];
  const running = await TotalsJob.submit({ ...ON_CLUSTER, ...variant, job: JOBS.files, args });
  await running.started();
  await dropFile(oldCluster, `${input}/${names[0]}`, 'apple apple');
  await running.totalsAfter('apple');
  await dropFile(oldCluster, `${input}/${names[1]}`, 'pear apple pear');
  await running.totalsAfter('pear');
  await running.kill();
  return checkpoint;
}

/** Leaves apple=3 pear=2 in the state, all from the topic `words`. The `idle` topics hold one empty record each. */
async function kafkaJob(job: string, { version, conf }: Variant, idle: string[] = []) {
  const broker = await kafka.start();
  await kafka.send('words', ['apple', 'apple']);
  for (const topic of idle) await kafka.send(topic, [' ']);
  const running = await TotalsJob.submit({
    ...ON_CLUSTER,
    job,
    version,
    args: [CHECKPOINT, kafka.brokers, ['words', ...idle].join(','), BATCH_SECONDS],
    hosts: kafka.hosts,
    jars: await kafka.sparkJars(version),
    conf,
  });
  await running.totalsAfter('apple');
  await kafka.send('words', ['pear', 'apple', 'pear']);
  await running.process.waitFor(() => running.batches().some(({ totals }) => totals.apple === 3 && totals.pear === 2));
  await running.totalsAfter('pear');
  await running.kill();
  await broker.stop();
  return CHECKPOINT;
}

function wordcount() {
  return withFeeder(async (feeder) => {
    const args = [feeder.host, String(feeder.port), CHECKPOINT, 'checkpointout1.txt'];
    const running = await submit({ ...ON_CLUSTER, job: await wordcountExample(), args });
    feeder.send('apple pear apple');
    const [, time] = await running.waitForLog(/'apple', 2[^]*?Finished job streaming job (\d+)/);
    await running.waitForLog(new RegExp(`Cleared checkpoint data for time ${time}`));
    await running.kill();
  });
}

const KRYO = { 'spark.serializer': 'org.apache.spark.serializer.KryoSerializer' };
const ODD = `${home}/día 1=100% 流`;

export const dstreamRecipes: Recipes = {
  'pyspark-stateful': () => socketJob(JOBS.stateful, `${home}/out/totals`),
  'pyspark-wordcount': wordcount,
  'pyspark-2.4': () => socketJob(JOBS.stateful, `${home}/out/totals`, { version: '2.4.5' }),
  'pyspark-4': () => socketJob(JOBS.stateful, `${home}/out/totals`, { version: '4.3.0' }),
  'java-window': () =>
    socketJob(JOBS.window, '/user/hadoop/out/totals', {
      conf: {
        'spark.io.compression.codec': 'lzf',
        'spark.eventLog.dir': `${oldCluster.uri}/var/log/spark/apps`,
        'spark.totals.password': 'sample-secret-value',
      },
    }),
  'scala-files': () =>
    fileJob(CHECKPOINT, `${home}/in`, `${home}/out/totals`, ['first.txt', 'second.txt'], {
      conf: { 'spark.io.compression.codec': 'snappy' },
    }),
  'scala-kafka': () => kafkaJob(JOBS.kafka, { conf: { 'spark.io.compression.codec': 'zstd' } }),
  // Scala writes a map of more than four partitions in another form.
  'scala-kafka-0.8': () =>
    kafkaJob(JOBS.kafka08, { version: '2.4.5', conf: { 'spark.streaming.backpressure.enabled': true } }, [
      'clicks',
      'views',
    ]),
  'pyspark-kafka-0.8': () => kafkaJob(JOBS.pythonKafka08, { version: '2.4.5' }),
  'scala-odd-paths': () =>
    fileJob(`${ODD}/checkpoint`, `${ODD}/in`, `${ODD}/out/totals`, ['two words 100%.txt', 'a%20b=é.txt'], {
      version: '4.3.0',
      conf: KRYO,
    }),
};
