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
    expect(json).toMatchObject({ outcome: 'stopped', drained: true, left: NOTHING_LEFT, findings: [] });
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

test("while records keep coming, only a job that does not batch its log drains, and ckpt's count is exact", async () => {
  const [batched, unbatched] = await Promise.all(
    [{ 'spark.streaming.gracefulStopTimeout': '3s' }, UNBATCHED_LOG].map(async (conf) => {
      const stream = await Stream.create('java-dstream');
      const { driver } = await startGatedJob('jvm', [stream], { conf });
      let sent = 0;
      const sender = setInterval(() => stream.feeder.connected() && stream.feeder.send(`record-${sent++}`), 20);
      onTestFinished(() => clearInterval(sender));
      await driver.waitFor(() => stream.processed().length > 0);
      const { code, json } = await stream.stop(['--marker', stream.marker]);
      const logs = join(stream.folder, 'checkpoint/receivedData/0');
      const logged = readdirSync(logs).map((name) => readFileSync(join(logs, name), 'latin1'));
      const received = 1 + Math.max(...[...logged.join().matchAll(/record-(\d+)/g)].map(([, n]) => Number(n)));
      return { code, json, unprocessed: received - stream.processed().length };
    }),
  );
  expect(unbatched).toMatchObject({ code: 0, unprocessed: 0, json: { drained: true } });
  // A stop that falls exactly on a batch boundary leaves nothing behind.
  expect(batched.json.left).toMatchObject({ records: batched.unprocessed, lostBlocks: 0 });
  expect(batched.json.drained).toBe(batched.unprocessed === 0 && batched.json.left.batches === 0);
  expect(JSON.stringify(batched.json.findings)).toContain('allowBatching=false');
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
