import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newCluster, oldCluster, run, type HdfsCluster, type SparkOptions } from '../rig/index.ts';
import {
  BATCH_SECONDS,
  blockedBy,
  everythingIn,
  newestGenerationOn,
  outputLines,
  resumeJob,
  startJob,
  succeed,
} from './drill.ts';
import { dropFile, JOBS, type TotalsJob } from './totals-job.ts';

/** Runs the job on the old cluster until it has counted one file, kills it, and then lets a second file arrive. */
async function killedOnOldCluster(name: string, options: Partial<SparkOptions>) {
  const folder = `${oldCluster.home}/${name}`;
  const source = `${folder}/checkpoint`;
  const on = (cluster: HdfsCluster, checkpoint: string): SparkOptions => ({
    ...options,
    job: JOBS.files,
    cluster,
    args: [checkpoint, `${folder}/in`, `${folder}/out/totals`, BATCH_SECONDS],
  });
  await oldCluster.files.mkdir(`${folder}/in`);
  const job = await startJob(on(oldCluster, source));
  await dropFile(oldCluster, `${folder}/in/two words 100%.txt`, 'apple pear apple');
  expect(await job.totalsAfter('apple')).toEqual({ apple: 2, pear: 1 });
  await job.kill();
  await dropFile(oldCluster, `${folder}/in/a%20b=é.txt`, 'plum apple');
  return { folder, source, on, generation: await newestGenerationOn(oldCluster, source) };
}

async function expectEachFileCountedOnce(job: TotalsJob, folder: string): Promise<void> {
  await job.batchWith('plum');
  await dropFile(newCluster, `${folder}/in/third.txt`, 'fig apple');
  expect(await job.totalsAfter('fig')).toEqual({ apple: 4, pear: 1, plum: 1, fig: 1 });
  const { time } = await job.batchWith('fig');
  const lines = await outputLines(newCluster, `${folder}/out/totals-${time}`);
  expect(lines).toEqual(['apple\t4', 'fig\t1', 'pear\t1', 'plum\t1']);
}

test('a Scala file stream with mapWithState, a Hadoop output format and snappy moves with its odd paths', async () => {
  const { folder, source, on, generation } = await killedOnOldCluster('files día=1 100%', {
    conf: { 'spark.io.compression.codec': 'snappy' },
  });
  const target = `${newCluster.home}/files 流=2 a%20b`;
  const destination = `${target}/checkpoint`;

  await succeed('copy', '--plain', `${folder}/in`, `${target}/in`);
  await succeed('migrate', source, destination, '--map', `${folder}=${target}`, '--set', 'spark.totals.label=added');
  const resumed = await resumeJob(`${destination}/${generation}`, on(newCluster, destination));
  await expectEachFileCountedOnce(resumed, target);
  expect(resumed.label()).toBe('added');
});

test("Scala on Spark 4 resumes from a tree that Hadoop's own tool copied and ckpt rewrote in place", async () => {
  const { folder, on, generation } = await killedOnOldCluster('copied', { version: '4.3.0' });
  const target = `${newCluster.home}/copied`;
  const destination = `${target}/checkpoint`;
  const hdfs = join(await newCluster.launchers(oldCluster.hosts), 'hdfs');
  await run(hdfs, ['dfs', '-cp', '-p', folder, target], { env: { HADOOP_USER_NAME: 'hadoop' } });
  // What a detour through EMRFS adds.
  for (const { path, type } of await newCluster.files.walk(destination)) {
    if (type === 'DIRECTORY') await newCluster.files.write(`${destination}/${path}_$folder$`, '');
  }
  expect(await blockedBy('inspect', destination)).toContain('moved');

  await succeed('rewrite', destination);
  const rewritten = await everythingIn(newCluster, destination);
  expect((await succeed('rewrite', destination)).changes).toEqual([]);
  expect(await everythingIn(newCluster, destination)).toEqual(rewritten);

  const resumed = await resumeJob(`${destination}/${generation}`, on(newCluster, destination));
  await expectEachFileCountedOnce(resumed, target);
});
