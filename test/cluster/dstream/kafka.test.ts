import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { range, ROCKSDB, runSteps, type Step } from '../query/queries.ts';
import { mirror } from '../rig/kafka.ts';
import { kafka, newCluster, oldCluster, startAll, type HdfsCluster } from '../rig/index.ts';
import { BATCH_SECONDS, newestGenerationOn, resumeJob, startJob, succeed } from './drill.ts';
import { JOBS } from './totals-job.ts';
import { widened } from '../../helpers/breadth.ts';

let brokers;
beforeAll(async () => void (brokers = await startAll([kafka, mirror])));
afterAll(() => brokers?.stop());

/** The mirror's log begins with records that the job must never see. */
const SKIPPED = ['never', 'never', 'never', 'never', 'never', 'never'];

/** The job's position, as it is in the mirror, in the CSV of Kafka's tools. */
async function translated(checkpoint: string, topic: string, more: string[] = []): Promise<string> {
  const [{ partitions }] = (await succeed('offsets', checkpoint)).sources;
  const lines = partitions.map(
    ({ partition, offset }) => `${topic},${partition},${Number(offset) + SKIPPED.length / 2}\r\n`,
  );
  return `${writeFiles(scratch(), { offsets: [...lines, ...more].join('') })}/offsets`;
}

const BACKPRESSURE = 'spark.streaming.backpressure.enabled';
const DSTREAM_JOBS = [
  { name: 'scala', job: JOBS.kafka, version: '3.5.5', conf: { 'spark.io.compression.codec': 'zstd' } },
  { name: 'python-0.8', job: JOBS.pythonKafka08, version: '2.4.5', conf: {} },
] as const;
const SCALA_08 = { name: 'scala-0.8', job: JOBS.kafka08, version: '2.4.5', conf: { [BACKPRESSURE]: true } } as const;

test.for(widened(DSTREAM_JOBS, [SCALA_08]))(
  'the DStream job $name resumes through a renamed broker with a rate limit, and then fails over to a mirror',
  async ({ name, job, version, conf }) => {
    const jars = await kafka.sparkJars(version);
    const [topic, mirrored] = [`words-${name}`, `east.words-${name}`];
    const source = `${oldCluster.home}/kafka/${name}`;
    const destination = `${newCluster.home}/streaming/kafka-${name}`;
    // A second name for the broker, which only the old cluster knows.
    const oldName = 'kafka.old.internal';
    const on = (cluster: HdfsCluster, checkpoint: string) => ({
      ...{ job, version, jars, conf, cluster },
      hosts: { ...kafka.hosts, ...(cluster === oldCluster && { [oldName]: Object.values(kafka.hosts)[0]! }) },
      args: [checkpoint, `${oldName}:9092`, topic, BATCH_SECONDS],
    });
    const early = ['apple', 'pear', 'apple'];
    // Each partition ends in a fig, so the second fig comes after every plum.
    const backlog = [...Array<string>(12).fill('plum'), 'fig', 'fig'];
    const totals = { apple: 2, pear: 1, plum: 12, fig: 2 };

    await kafka.send(topic, early);
    const first = await startJob(on(oldCluster, source));
    expect(await first.totalsAfter('apple')).toEqual({ apple: 2, pear: 1 });
    await first.kill();
    await kafka.send(topic, backlog);

    const slowly = ['--set', 'spark.streaming.kafka.maxRatePerPartition=1', '--unset', BACKPRESSURE];
    await succeed('migrate', source, destination, '--map', `${oldName}:9092=${kafka.brokers}`, ...slowly);
    const generation = await newestGenerationOn(oldCluster, source);
    const resumed = await resumeJob(`${destination}/${generation}`, on(newCluster, destination));
    expect(await resumed.totalsAfter('fig')).toEqual(totals);
    expect((await resumed.batchWith('plum')).totals.plum).toBe(2 * Number(BATCH_SECONDS));
    await resumed.kill();

    for (const records of [[...SKIPPED, ...early], backlog]) await mirror.send(mirrored, records);
    // Connector 0.8 never finds a partition by itself.
    const grows = version === '2.4.5';
    if (grows) await mirror.grow(mirrored, 3);
    await mirror.send(mirrored, ['kiwi', 'kiwi', 'kiwi']);
    const offsets = await translated(destination, mirrored, grows ? [`${mirrored},2,0`] : []);
    const flags = ['--topic', `${topic}=${mirrored}`, '--map', `${kafka.brokers}=${mirror.brokers}`];
    await succeed('rewrite', destination, '--offsets', offsets, ...flags);
    const failedOver = await resumeJob(`${destination}/${await newestGenerationOn(newCluster, destination)}`, {
      ...on(newCluster, destination),
      hosts: mirror.hosts,
    });
    expect(await failedOver.totalsAfter('kiwi')).toEqual({ ...totals, kiwi: 3 });
  },
);

test.for(widened(['3.5.5'] as const, ['4.3.0'] as const))(
  'queries on Spark %s fail over to a mirror, or to a new output folder',
  async (version) => {
    const [topic, home] = [`rows-${version}`, `${newCluster.home}/failover-${version}`];
    const job = {
      version,
      cluster: newCluster,
      jars: await kafka.sparkJars(version),
      hosts: { ...kafka.hosts, ...mirror.hosts },
    };
    const stepsOn = ({ brokers }: typeof kafka, name: string, output: string): Step[] => {
      const source = { topic: name, options: { 'kafka.bootstrap.servers': brokers } };
      const slowly = { ...source, options: { ...source.options, maxOffsetsPerTrigger: '2' } };
      return [
        { shape: 'count', checkpoint: `${home}/hdfs`, ...source },
        { shape: 'count', checkpoint: `${home}/rocksdb`, conf: ROCKSDB, ...source },
        { shape: 'copy', checkpoint: `${home}/copy`, output: `${home}/${output}`, read: true, ...slowly },
      ];
    };
    const [before, after] = [['a', 'b', 'a', 'c'], range(0, 8).map((number) => (number % 2 ? 'a' : 'd'))];
    await kafka.send(topic, before);
    await mirror.send(`east.${topic}`, [...SKIPPED, ...before, ...after]);
    await runSteps(stepsOn(kafka, topic, 'out'), job);

    for (const name of ['hdfs', 'rocksdb', 'copy']) {
      const offsets = await translated(`${home}/${name}`, `east.${topic}`);
      await succeed('rewrite', `${home}/${name}`, '--offsets', offsets, '--topic', `${topic}=east.${topic}`);
    }
    await succeed('repair', `${home}/copy`, '--sink', `${home}/empty`);
    const steps = stepsOn(mirror, `east.${topic}`, 'empty');
    const [hdfs, rocksdb, copy, again] = await runSteps([...steps, steps[2]], job);
    const counts = { a: 6, b: 1, c: 1, d: 4 };
    expect([hdfs, rocksdb, copy, again]).toMatchObject([
      { counts },
      { counts },
      { rows: after.toSorted() },
      { rows: after.toSorted() },
    ]);
    expect((await succeed('inspect', `${home}/empty`)).lastCompaction).toBeGreaterThan(1);
  },
);
