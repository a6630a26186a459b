import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { newCluster, oldCluster, s3, workDirectory, type SparkOptions } from '../rig/index.ts';
import { s3aJars } from '../rig/spark-install.ts';
import {
  BATCH_SECONDS,
  blockedBy,
  everythingIn,
  feederForTest,
  newestGeneration,
  newestGenerationOn,
  outputLines,
  resumeJob,
  startJob,
  succeed,
} from './drill.ts';
import { JOBS, RECEIVER_LOG } from './totals-job.ts';

/**
 * Runs a socket job on the old cluster and kills it with apple=2 pear=1 in its state and "plum apple" in its
 * write-ahead log alone. Every later submission names the old output too, so only the rewrite can redirect it.
 */
async function killedOnOldCluster(name: string, options: SparkOptions) {
  const feeder = await feederForTest();
  const folder = `${oldCluster.home}/${name}`;
  const source = `${folder}/checkpoint`;
  const at = (checkpoint: string, more: Partial<SparkOptions> = {}): SparkOptions => ({
    ...options,
    cluster: newCluster,
    args: [checkpoint, feeder.host, String(feeder.port), `${folder}/out/totals`, BATCH_SECONDS],
    conf: {
      ...RECEIVER_LOG,
      // Python's tasks are costly; the JVM jobs cover state in several parts.
      ...(options.job.endsWith('.py') && { 'spark.default.parallelism': 1 }),
      'spark.totals.label': 'submitted',
      ...options.conf,
    },
    ...more,
  });
  const first = at(source, { cluster: oldCluster });
  const job = await startJob({ ...first, conf: { ...first.conf, 'spark.totals.label': 'saved' } });
  feeder.send('apple pear apple');
  expect(await job.totalsAfter('apple')).toEqual({ apple: 2, pear: 1 });
  await job.killWithLineInLog(feeder, 'plum apple');
  return { feeder, job, folder, source, at, generation: await newestGenerationOn(oldCluster, source) };
}

test('a killed PySpark job goes through S3 to a new cluster, and the old one is left untouched', async () => {
  const { feeder, job, folder, source, at, generation } = await killedOnOldCluster('stateful', { job: JOBS.stateful });
  expect(job.batches().filter(({ totals }) => 'plum' in totals)).toEqual([]);
  const before = await everythingIn(oldCluster, folder);
  const backup = `s3://${s3.bucket}/stateful`;
  const destination = `${newCluster.home}/streaming/stateful`;

  await succeed('copy', source, backup);
  expect(await succeed('inspect', backup, '--deep')).toMatchObject({ resumable: true, checkpointDir: source });
  await succeed('migrate', backup, destination, '--set', 'spark.totals.label=set by ckpt');
  expect(await succeed('inspect', destination, '--deep')).toMatchObject({
    resumable: true,
    namenodes: [newCluster.uri],
  });

  // The job can reach the old cluster, so an address that was missed would do its harm unseen.
  const resumed = await resumeJob(`${destination}/${generation}`, at(destination, { hosts: oldCluster.hosts }));
  feeder.send('fig apple');
  expect(await resumed.totalsAfter('fig')).toEqual({ apple: 4, pear: 1, plum: 1, fig: 1 });
  expect(resumed.label()).toBe('set by ckpt');
  const { time } = await resumed.batchWith('fig');
  await resumed.kill();
  expect(await outputLines(newCluster, `${newCluster.home}/stateful/out/totals-${time}`)).toEqual([
    "('apple', 4)",
    "('fig', 1)",
    "('pear', 1)",
    "('plum', 1)",
  ]);
  expect(await everythingIn(oldCluster, folder)).toEqual(before);
});

test('Spark 2.4.5 with lzf moves to a shared disk, runs there, and moves on to HDFS', async () => {
  const { feeder, folder, source, at, generation } = await killedOnOldCluster('spark-2.4', {
    job: JOBS.stateful,
    version: '2.4.5',
    conf: { 'spark.io.compression.codec': 'lzf' },
  });
  const disk = workDirectory('efs');
  const onDisk = join(disk, 'checkpoint');

  expect(await blockedBy('migrate', source, `file://${onDisk}`)).toEqual(['foreign-reference']);
  await succeed('migrate', source, `file://${onDisk}`, '--map', `${folder}/out=file://${disk}/out`);
  const second = await resumeJob(`file:${onDisk}/${generation}`, at(`file://${onDisk}`));
  feeder.send('fig apple');
  expect(await second.totalsAfter('fig')).toEqual({ apple: 4, pear: 1, plum: 1, fig: 1 });
  await second.killWithLineInLog(feeder, 'lime apple');

  const destination = `${newCluster.home}/spark-2.4/checkpoint`;
  const output = `${newCluster.home}/spark-2.4/out`;
  await succeed('migrate', `file://${onDisk}`, destination, '--map', `file://${disk}/out=${output}`);
  expect((await newCluster.files.walk(destination)).filter(({ path }) => path.endsWith('.crc'))).toEqual([]);
  const third = await resumeJob(`${destination}/${newestGeneration(readdirSync(onDisk))}`, at(destination));
  feeder.send('kiwi apple');
  expect(await third.totalsAfter('kiwi')).toEqual({ apple: 6, pear: 1, plum: 1, fig: 1, lime: 1, kiwi: 1 });
  const { time } = await third.batchWith('kiwi');
  expect(await outputLines(newCluster, `${output}/totals-${time}`)).toContain("('apple', 6)");
});

test('Java lambdas with a window and Kryo move to s3a://, run there, and move back to HDFS', async () => {
  const { feeder, source, at, generation } = await killedOnOldCluster('window', {
    job: JOBS.window,
    conf: { 'spark.serializer': 'org.apache.spark.serializer.KryoSerializer' },
  });
  const onS3 = `s3a://${s3.bucket}/window`;
  const closeAfterWrite = ['driver', 'receiver'].flatMap((log) => [
    '--set',
    `spark.streaming.${log}.writeAheadLog.closeFileAfterWrite=true`,
  ]);

  await succeed('migrate', source, onS3, '--map', `${oldCluster.uri}=${newCluster.uri}`, ...closeAfterWrite);
  const withS3a = { jars: await s3aJars(), sites: { 'core-site.xml': s3.coreSite } };
  const second = await resumeJob(`${onS3}/${generation}`, at(onS3, withS3a));
  feeder.send('fig apple');
  expect(await second.totalsAfter('fig')).toEqual({ apple: 4, pear: 1, plum: 1, fig: 1 });
  await second.killWithLineInLog(feeder, 'lime apple');

  const listing = await s3.client().send(new ListObjectsV2Command({ Bucket: s3.bucket, Prefix: 'window/checkpoint-' }));
  const newest = newestGeneration(listing.Contents!.map(({ Key }) => Key!.slice('window/'.length)));
  const destination = `${newCluster.home}/window/checkpoint`;
  await succeed('migrate', onS3, destination);
  // Without S3A on its classpath, the job fails on any s3a:// address that is left.
  const third = await resumeJob(`${destination}/${newest}`, at(destination));
  feeder.send('kiwi apple');
  expect(await third.totalsAfter('kiwi')).toEqual({ apple: 6, pear: 1, plum: 1, fig: 1, lime: 1, kiwi: 1 });
  const { time } = await third.batchWith('kiwi');
  expect(await outputLines(newCluster, `${newCluster.home}/window/out/totals-${time}`)).toContain('(apple,6)');
});

test('PySpark 4 resumes after a move between paths with a space, %, = and non-ASCII letters', async () => {
  const { feeder, source, at, generation } = await killedOnOldCluster('día 1=100%', {
    job: JOBS.stateful,
    version: '4.3.0',
  });
  const destination = `${newCluster.home}/流 dt=a%20b/checkpoint`;

  await succeed('migrate', source, destination, '--unset', 'spark.totals.label');
  const resumed = await resumeJob(`${destination}/${generation}`, at(destination));
  feeder.send('fig apple');
  expect(await resumed.totalsAfter('fig')).toEqual({ apple: 4, pear: 1, plum: 1, fig: 1 });
  // Where the saved configuration is silent, PySpark's getConf shows the new submission's value.
  expect(resumed.label()).toBe('submitted');
});
