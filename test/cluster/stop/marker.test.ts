import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test } from 'vitest';
import { ckpt } from '../../helpers/cli.ts';
import { samplePath } from '../../helpers/samples.ts';
import { ckptEnv, oldCluster, s3, waitFor, type RunningProcess } from '../rig/index.ts';
import { NOTHING_LEFT, RECORDS, startGatedJob, Stream, UNBATCHED_LOG } from './gated-job.ts';

const markerExists = ({ marker }: Stream) =>
  marker.startsWith('file:') ? existsSync(fileURLToPath(marker)) : oldCluster.files.exists(marker);

/** Stops a stream in its slow batch, which goes on until ckpt has shown that it is waiting for it. */
async function drain(stream: Stream, driver: RunningProcess) {
  await stream.holdSlowBatch(driver.waitFor);
  const stopping = stream.startStop(['--marker', stream.marker]);
  const waits = () => stopping.output.stderr.includes('Waiting for the job to finish');
  await driver.waitFor(() => waits() || stopping.child.exitCode !== null);
  expect(stream.processed()).toEqual([]);
  expect(await markerExists(stream), stopping.output.stderr).toBe(true);
  stream.release();
  // The next stream starts meanwhile.
  return async () => {
    const { code, json, text } = await stopping.done;
    expect(code, `${stream.way}: ${text}`).toBe(0);
    expect(json).toMatchObject({ outcome: 'stopped', drained: true, left: NOTHING_LEFT });
    expect(text).not.toContain('not-checked');
    expect(stream.processed()).toEqual(RECORDS);
    expect(await markerExists(stream)).toBe(false);
  };
}

test('each shipped snippet finishes a slow batch, and all behind it, before its job ends', async () => {
  const jobs = [
    { language: 'python', ways: ['python-dstream', 'python-query'], parent: oldCluster.home },
    { language: 'jvm', ways: ['scala-dstream', 'java-dstream', 'scala-query', 'java-query'], parent: undefined },
  ] as const;
  await Promise.all(
    jobs.map(async ({ language, ways, parent }) => {
      const streams = await Promise.all(ways.map((way) => Stream.create(way, parent)));
      const { driver } = await startGatedJob(language, streams, { conf: UNBATCHED_LOG, cluster: oldCluster });
      const checks = [];
      for (const stream of streams) checks.push(await drain(stream, driver));
      for (const check of checks) await check();
    }),
  );
});

test('while records keep coming, the verdict agrees with what the job received and processed', async () => {
  const stream = await Stream.create('java-dstream');
  const conf = { 'spark.streaming.gracefulStopTimeout': '3s' };
  const { driver } = await startGatedJob('jvm', [stream], { conf });
  let sent = 0;
  const sender = setInterval(() => stream.feeder.connected() && stream.feeder.send(`record-${sent++}`), 20);
  onTestFinished(() => clearInterval(sender));
  await driver.waitFor(() => stream.processed().length > 0);
  const { code, json, text } = await stream.stop(['--marker', stream.marker]);
  expect(driver.log()).toContain('StreamingContext stopped successfully');

  const logs = join(stream.folder, 'checkpoint/receivedData/0');
  const logged = readdirSync(logs).map((name) => readFileSync(join(logs, name), 'latin1'));
  const received = 1 + Math.max(...[...logged.join().matchAll(/record-(\d+)/g)].map(([, n]) => Number(n)));
  const unprocessed = received - stream.processed().length;
  // How much is left, and whether the receiver drops its last block, depends on the instant of the stop.
  const dropped = unprocessed - json.left.records;
  expect(dropped, text).toBeGreaterThanOrEqual(0);
  expect(json.left.lostBlocks > 0, text).toBe(dropped > 0);
  expect(code, text).toBe(unprocessed > 0 || json.left.batches > 0 ? 3 : 0);
  expect(text).toContain('Pause the senders');
});

test('a marker on S3 is there during the wait, and gone afterwards', async () => {
  const list = new ListObjectsV2Command({ Bucket: s3.bucket, Prefix: 'stop-marker' });
  const keys = async () => ((await s3.client().send(list)).Contents ?? []).map(({ Key }) => Key);
  const stopping = ckpt(['stop', samplePath('scala-kafka'), '--marker', `s3://${s3.bucket}/stop-marker`], {
    env: ckptEnv,
  });
  await waitFor(async () => (await keys()).includes('stop-marker'));
  expect(await stopping).toMatchObject({ code: 0 });
  expect(await keys()).toEqual([]);
});
