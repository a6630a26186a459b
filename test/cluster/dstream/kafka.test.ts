import { expect, onTestFinished, test } from 'vitest';
import { kafka, newCluster, oldCluster, type HdfsCluster } from '../rig/index.ts';
import { BATCH_SECONDS, newestGenerationOn, resumeJob, startJob, succeed } from './drill.ts';
import { JOBS } from './totals-job.ts';

test('a Scala job with direct Kafka and zstd resumes at its offsets, through a renamed broker', async () => {
  onTestFinished((await kafka.start()).stop);
  const jars = await kafka.sparkJars();
  const source = `${oldCluster.home}/kafka/checkpoint`;
  const destination = `${newCluster.home}/streaming/kafka`;
  // A second name for the broker, which only the old cluster knows.
  const oldName = 'kafka.old.internal';
  const on = (cluster: HdfsCluster, checkpoint: string) => ({
    job: JOBS.kafka,
    jars,
    cluster,
    hosts: { ...kafka.hosts, ...(cluster === oldCluster && { [oldName]: Object.values(kafka.hosts)[0]! }) },
    args: [checkpoint, `${oldName}:9092`, 'dstream-words', BATCH_SECONDS],
    conf: { 'spark.io.compression.codec': 'zstd' },
  });

  await kafka.send('dstream-words', ['apple', 'pear', 'apple']);
  const first = await startJob(on(oldCluster, source));
  expect(await first.totalsAfter('apple')).toEqual({ apple: 2, pear: 1 });
  await first.kill();
  await kafka.send('dstream-words', ['plum', 'apple']);

  await succeed('migrate', source, destination, '--map', `${oldName}:9092=${kafka.brokers}`);
  const generation = await newestGenerationOn(oldCluster, source);
  const resumed = await resumeJob(`${destination}/${generation}`, on(newCluster, destination));
  await kafka.send('dstream-words', ['fig apple']);
  expect(await resumed.totalsAfter('fig')).toEqual({ apple: 4, pear: 1, plum: 1, fig: 1 });
});
