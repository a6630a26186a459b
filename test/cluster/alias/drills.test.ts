import { join } from 'node:path';
import { expect, it } from 'vitest';
import { BIN, ckptReport } from '../../helpers/cli.ts';
import { BATCH_SECONDS, feederForTest, newestGenerationOn, resumeJob, startJob } from '../dstream/drill.ts';
import { JOBS, RECEIVER_LOG } from '../dstream/totals-job.ts';
import { ckptEnv, newCluster, oldCluster, resolveFlags, run, type HdfsCluster } from '../rig/index.ts';
import { hostsFile } from '../rig/java.ts';

/** A node as it boots: it knows its own master's name and no other. Spark there reads these two files alone. */
function nodeOf(cluster: HdfsCluster) {
  const [hosts, conf] = [hostsFile(cluster.hosts), cluster.configDirectory()];
  const flags = ['--master', cluster.ip, '--hosts-file', hosts, '--core-site', join(conf, 'core-site.xml')];
  return {
    spark: { hosts, env: { SPARK_CONF_DIR: conf } },
    alias: (...args: string[]) => ckptReport(['alias', ...args, ...flags], { env: ckptEnv }),
  };
}

it.for([
  { expected: 'shared-name', host: 'emr-master' },
  { expected: 'old-master', host: oldCluster.host },
])('Spark resumes from a byte-exact copy that records $host', async ({ expected, host }) => {
  const [oldNode, newNode] = [nodeOf(oldCluster), nodeOf(newCluster)];
  const path = `/user/hadoop/alias-${expected}/checkpoint`;
  const recorded = `hdfs://${host}:8020${path}`;
  const feeder = await feederForTest();
  const job = (checkpoint: string) => {
    const args = [checkpoint, feeder.host, String(feeder.port), `${path}-totals`, BATCH_SECONDS];
    return { job: JOBS.stateful, args, conf: RECEIVER_LOG };
  };

  if (expected === 'shared-name') await oldNode.alias('--apply');
  const before = await startJob({ ...job(path), ...oldNode.spark });
  feeder.send('apple apple pear');
  await before.totalsAfter('pear');
  await before.killWithLineInLog(feeder, 'plum apple');

  const plan = await newNode.alias(recorded, '--apply', ...resolveFlags({ [host]: oldCluster.ip }));
  expect(plan).toMatchObject({ case: expected, destination: recorded });
  const copy = plan.steps.flatMap(({ lines }) => lines).find((line) => line.startsWith('ckpt copy'));
  await run('sh', ['-c', `ckpt() { "$NODE" "$BIN" "$@"; }; ${copy}`], {
    env: { ...ckptEnv, NODE: process.execPath, BIN },
  });
  expect(await newCluster.files.hashes(path)).toEqual(await oldCluster.files.hashes(path));
  // Were Spark to reach the old cluster after all, it would find nothing there.
  await oldCluster.files.remove(path);

  const after = await resumeJob(`${recorded}/${await newestGenerationOn(newCluster, path)}`, {
    ...job(plan.steps.at(-1).lines[0]),
    ...newNode.spark,
  });
  feeder.send('fig');
  expect(await after.totalsAfter('fig')).toEqual({ apple: 3, pear: 1, plum: 1, fig: 1 });
  expect(await oldCluster.files.exists(path)).toBe(false);
});
