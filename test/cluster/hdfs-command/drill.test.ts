import { afterAll, beforeAll, expect, it } from 'vitest';
import { ckptReport } from '../../helpers/cli.ts';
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

const startsOf = (...args: string[]) =>
  node.startsDuring(() => ckptReport([...args, ...resolveFlags(hosts)], { env: node.env }));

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
  // This line lies past the listed length of a log that is still open.
  await before.killWithLineInLog(feeder, 'plum apple');

  const withFew = await startsOf('migrate', source, destination);
  expect(withFew).toBeGreaterThan(0);
  const after = await resumeJob(`${destination}/${await newestGenerationOn(to, destination)}`, job(to, destination));
  feeder.send('fig');
  expect(await after.totalsAfter('fig')).toEqual({ apple: 3, pear: 1, plum: 1, fig: 1 });
  await after.kill();

  const [state] = (await from.files.walk(source)).filter(({ path }) => /\/rdd-\d+$/.test(path));
  const parent = state.path.replace(/\/rdd-\d+$/, '');
  const more = Array.from({ length: 100 }, (_, n) => `${parent}/rdd-${9000 + (n % 20)}/part-0000${Math.floor(n / 20)}`);
  await Promise.all(more.map((path) => from.files.write(`${source}/${path}`, path)));
  const second = `${to.home}/moved-again/checkpoint`;
  expect(await startsOf('migrate', source, second)).toBe(withFew);
  expect((await to.files.walk(second)).map(({ path }) => path)).toEqual(expect.arrayContaining(more));
});
