import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newCluster, oldCluster, submit, workDirectory, type HdfsCluster } from '../rig/index.ts';
import { blockedBy, feederForTest, newestGenerationOn, resumeJob, startJob, succeed } from './drill.ts';
import { wordcountExample } from './totals-job.ts';

test("Spark's recoverable_network_wordcount.py fails on a plain copy and resumes from a migrated one", async () => {
  const feeder = await feederForTest();
  const cwd = workDirectory('wordcount');
  const output = (name: string) => readFileSync(join(cwd, name), 'utf8');
  const job = await wordcountExample();
  const on = (cluster: HdfsCluster, checkpoint: string) => ({
    job,
    cluster,
    cwd,
    args: [feeder.host, String(feeder.port), checkpoint, 'checkpointout1.txt'],
  });
  const source = `${oldCluster.home}/wordcount/checkpoint`;
  const copied = `${newCluster.home}/wordcount/copied`;
  const migrated = `${newCluster.home}/wordcount/streaming/checkpoint`;

  const first = await startJob(on(oldCluster, source));
  feeder.send('apple apple');
  await first.process.waitFor(() => output('checkpointout1.txt').includes("[('apple', 2)]"));
  await first.process.waitForLog(/Cleared checkpoint data/);
  await first.kill();
  const firstOutput = output('checkpointout1.txt');

  await succeed('copy', source, copied);
  expect(await newCluster.files.hashes(copied)).toEqual(await oldCluster.files.hashes(source));
  expect(await blockedBy('inspect', copied)).toContain('moved');
  const failing = await submit(on(newCluster, copied));
  onTestFinished(() => failing.kill());
  await failing.waitForLog(new RegExp(`UnknownHostException: ${oldCluster.host}`));
  expect(await failing.exited).toBe(1);

  const { changes } = await succeed('migrate', source, migrated, '--map', 'checkpointout1.txt=checkpointout2.txt');
  expect(changes).toContainEqual(expect.objectContaining({ from: 'checkpointout1.txt', to: 'checkpointout2.txt' }));
  const generation = await newestGenerationOn(oldCluster, source);
  const resumed = await resumeJob(`${migrated}/${generation}`, on(newCluster, migrated));
  feeder.send('pear pear pear');
  await resumed.process.waitFor(() => output('checkpointout2.txt').includes("[('pear', 3)]"));
  expect(resumed.process.log()).not.toContain('Creating new context');
  expect(output('checkpointout1.txt')).toBe(firstOutput);
});
