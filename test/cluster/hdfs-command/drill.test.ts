import { dirname } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { ckptReport } from '../../helpers/cli.ts';
import { scratch } from '../../helpers/scratch.ts';
import { BATCH_SECONDS, feederForTest, newestGenerationOn, resumeJob, startJob } from '../dstream/drill.ts';
import { JOBS, RECEIVER_LOG } from '../dstream/totals-job.ts';
import { HdfsCluster, resolveFlags, startAll } from '../rig/index.ts';
import { nodeWith } from './launchers.ts';

// Hadoop 3 ignores this setting. So the web server is also moved to a port that only the test knows.
const webHdfsOff = { httpPort: 19_870, hdfsSite: { 'dfs.webhdfs.enabled': false } };
const from = new HdfsCluster({ host: 'ip-172-31-9-1.ec2.internal', ip: '127.0.21.1', ...webHdfsOff });
const to = new HdfsCluster({ host: 'ip-10-0-9-2.ec2.internal', ip: '127.0.22.1', ...webHdfsOff });
const hosts = { ...from.hosts, ...to.hosts };

let servers, node;
beforeAll(async () => {
  servers = await startAll([from, to]);
  const hdfsSite = { ...to.sites['hdfs-site.xml'], 'dfs.namenode.http-address': `${to.host}:9870` };
  node = await nodeWith({ ...to.sites, 'hdfs-site.xml': hdfsSite }, hosts);
});
afterAll(() => servers?.stop());

const succeed = (...args: string[]) => ckptReport([...args, ...resolveFlags(hosts)], { env: node.env });
const MORE_FOLDERS = 50;

it('Spark resumes after a migration with WebHDFS off on both clusters, whose JVM starts do not follow the files', async () => {
  const [source, destination] = [`${from.home}/checkpoint`, `${to.home}/moved/checkpoint`];
  const feeder = await feederForTest();
  const job = (cluster: HdfsCluster, checkpoint: string) => {
    const args = [checkpoint, feeder.host, String(feeder.port), `${cluster.home}/totals`, BATCH_SECONDS];
    return { job: JOBS.stateful, cluster, args, conf: RECEIVER_LOG };
  };
  const before = await startJob(job(from, source));
  feeder.send('apple apple pear');
  await before.totalsAfter('pear');
  const live = scratch();
  const { running } = await succeed('copy', source, `${live}/copy`);
  const verdict = await succeed('inspect', `${live}/copy`, '--deep');
  expect([running, verdict.resumable]).toEqual([true, true]);
  // This line lies past the listed length of a log that is still open.
  await before.killWithLineInLog(feeder, 'plum apple');

  const [state] = (await from.files.walk(source)).filter(({ path }) => /\/rdd-\d+$/.test(path));
  const more = Array.from(
    { length: MORE_FOLDERS * 2 },
    (_, n) => `${dirname(state.path)}/rdd-${9000 + (n >> 1)}/part-0000${n % 2}`,
  );
  await Promise.all(more.map((path) => from.files.write(`${source}/${path}`, path)));

  const byDefault = `${to.home}/by-default/checkpoint`;
  await succeed('migrate', source, byDefault, '--as', destination);
  // As under Kerberos, where the command reads too. Looking whether the job still runs takes a varying number of starts.
  const starts = await node.startsDuring(() => succeed('migrate', source, destination, '--hdfs-via', 'cli'));
  expect(starts).toBeGreaterThan(0);
  expect(starts).toBeLessThan(MORE_FOLDERS);
  const hashes = await to.files.hashes(destination);
  expect(Object.keys(hashes)).toEqual(expect.arrayContaining(more));
  expect(await to.files.hashes(byDefault)).toEqual(hashes);

  const after = await resumeJob(`${destination}/${await newestGenerationOn(to, destination)}`, job(to, destination));
  feeder.send('fig');
  expect(await after.totalsAfter('fig')).toEqual({ apple: 3, pear: 1, plum: 1, fig: 1 });
});
