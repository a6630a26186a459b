import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { pathWithCkpt } from '../../helpers/on-path.ts';
import { ROOT, start, startCkpt } from '../../helpers/cli.ts';
import { scratch } from '../../helpers/scratch.ts';
import { feederForTest, newestGenerationOn, resumeJob, startJob, succeed } from '../dstream/drill.ts';
import { RECEIVER_LOG } from '../dstream/totals-job.ts';
import { ckptEnv, newCluster, oldCluster, resolveFlags, s3, waitFor, type HdfsCluster } from '../rig/index.ts';

const BACKUPS = 20;

const conf = {
  ...RECEIVER_LOG,
  // Logs roll, and are cleaned up, many times during the drill.
  'spark.streaming.driver.writeAheadLog.rollingIntervalSecs': 2,
  'spark.streaming.receiver.writeAheadLog.rollingIntervalSecs': 2,
  'spark.streaming.gracefulStopTimeout': '120s',
};

const prefixOf = (length: number) => Object.fromEntries(Array.from({ length }, (_, index) => [index + 1, 1]));

test('backups of a running job resume as exact prefixes, and the replacement script moves all of it', async () => {
  const source = `${oldCluster.home}/running/checkpoint`;
  const repository = `s3://${s3.bucket}/running`;
  const marker = '/user/hadoop/running/stop';
  const feeder = await feederForTest();
  const on = (cluster: HdfsCluster, checkpoint: string) => {
    const job = join(import.meta.dirname, '../jobs/backup/CountedRecords.scala');
    return { job, cluster, conf, args: [checkpoint, String(feeder.port), marker] };
  };

  const job = await startJob(on(oldCluster, source));
  let sent = 0;
  const sender = setInterval(() => feeder.send(String(++sent)), 40);
  onTestFinished(() => clearInterval(sender));
  await job.totalsAfter('1');

  const flags = ['--every', '700ms', '--json', ...resolveFlags()];
  const series = startCkpt(['backup', source, repository, ...flags], { env: ckptEnv });
  onTestFinished(() => void series.child.kill('SIGKILL'));
  const rounds = () => series.output.stderr.match(/ Backup \d/g)?.length ?? 0;
  await waitFor(() => rounds() >= BACKUPS || /No backup/.test(series.output.stderr), {
    what: `${BACKUPS} backups`,
    timeoutMs: 180_000,
  });
  series.child.kill('SIGTERM');
  const ended = await series.done;
  expect([ended.code, ended.json.missed], ended.text).toEqual([0, 0]);
  const { backups } = await succeed('backups', repository);
  expect(backups.length).toBeGreaterThanOrEqual(BACKUPS);

  const migrated = `${newCluster.home}/running/migrated`;
  expect(await succeed('migrate', source, migrated)).toMatchObject({ running: true });
  expect(await succeed('inspect', migrated, '--deep')).toMatchObject({ resumable: true });
  clearInterval(sender);
  await job.batchWith(String(sent));

  const replaced = `${newCluster.home}/running/replaced`;
  const script = start(
    `${ROOT}examples/replace-cluster.sh`,
    [source, repository, replaced, '--marker', oldCluster.uri + marker],
    {
      env: { ...ckptEnv, PATH: pathWithCkpt(scratch(), resolveFlags()) },
    },
  );
  const moved = await script.done;
  expect([moved.code, moved.stdout], moved.text).toEqual([0, expect.stringMatching(/not running, down for .+ so far/)]);
  await job.process.exited;

  /** How many records the job holds once it has resumed and passed the moment at which the tree was read. */
  async function recordsIn(checkpoint: string, readAt: number): Promise<number> {
    const generation = `${checkpoint}/${await newestGenerationOn(newCluster, checkpoint)}`;
    const resumed = await resumeJob(generation, on(newCluster, checkpoint));
    // Blocks without a batch go to the first one that the log does not know.
    const settled = () => resumed.batches().find(({ time }) => time > readAt + 3000);
    const { totals } = await resumed.process.waitFor(settled, { what: 'a batch after the backup' });
    await resumed.kill();
    expect(totals).toEqual(prefixOf(Object.keys(totals).length));
    return Object.keys(totals).length;
  }
  expect(await recordsIn(replaced, Date.now())).toBe(sent);

  Object.assign(process.env, ckptEnv);
  const { inspect, restore } = await import('../../../src/index.ts');
  const resolve = newCluster.hosts;
  for (const { id } of backups) {
    const destination = `${newCluster.home}/running/${id}`;
    await restore({ repository, destination, id, resolve });
    expect(await inspect({ location: destination, deep: true, resolve })).toMatchObject({ resumable: true });
  }
  for (const { id, batch, time: taken } of [backups[BACKUPS - 1], backups[11], backups[4]]) {
    const countedBefore = job.batches().findLast(({ time }) => time <= batch)!.totals;
    const records = await recordsIn(`${newCluster.home}/running/${id}`, Date.parse(taken));
    expect(records).toBeGreaterThanOrEqual(Object.keys(countedBefore).length);
    expect(records).toBeLessThan(sent);
  }
});
