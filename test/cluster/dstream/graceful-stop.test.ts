import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ckpt } from '../../helpers/cli.ts';
import { scratch } from '../../helpers/scratch.ts';
import { startFeeder } from '../rig/index.ts';
import { RECEIVER_LOG, TotalsJob } from './totals-job.ts';

test('the records that a graceful stop strands are counted once after a move', async () => {
  const [original, moved, marker] = ['original', 'moved', 'stop'].map((name) => join(scratch(), name));
  const feeder = await startFeeder();
  onTestFinished(() => feeder.close());
  const submit = async (checkpoint: string) => {
    const job = await TotalsJob.submit({
      job: join(import.meta.dirname, '../jobs/dstream/GracefulTotals.java'),
      args: [checkpoint, feeder.host, String(feeder.port), marker],
      conf: {
        ...RECEIVER_LOG,
        'spark.streaming.gracefulStopTimeout': '10m',
        'spark.streaming.receiverRestartDelay': 0,
      },
    });
    onTestFinished(() => job.kill());
    await job.started();
    return job;
  };

  const first = await submit(original);
  feeder.send('plum');
  await first.totalsAfter('plum');
  // A record comes just after a batch boundary, and the stop closes the log before the next.
  const next = (line: string) => {
    const seen = first.process.log().length;
    return first.process.waitFor(() => first.process.log().includes(line, seen), { what: line, intervalMs: 10 });
  };
  await next('Added jobs for time');
  const received = next('Stream 0 received block');
  feeder.send('plum');
  await received;
  writeFileSync(marker, '');
  const unlogged = /Exception thrown while writing record: BatchAllocationEvent\((\d+)/;
  await first.process.waitForLog(unlogged);
  // The stop waits for those blocks until it times out. One saved batch is enough, however slow the machine is.
  await first.process.waitForLog(
    new RegExp(`Cleared checkpoint data for time ${unlogged.exec(first.process.log())![1]}`),
  );
  await first.kill();
  rmSync(marker);
  expect(first.batches().at(-1)!.totals).toEqual({ plum: 1 });

  const { findings, logs, job } = (await ckpt(['inspect', original, '--at', original, '--json'])).json;
  expect(findings[0]).toMatchObject({ code: 'not-drained', severity: 'error' });
  expect(logs).toMatchObject({ unprocessedRecords: 1, lostBlocks: 1 });
  const migration = await ckpt(['migrate', original, moved]);
  expect(migration.code, migration.text).toBe(0);

  const totalAfterResuming = async (checkpoint: string) => {
    const resumed = await submit(checkpoint);
    const isNew = ({ time }: { time: number }) => time > Math.max(job.checkpointTime, ...job.pendingBatches);
    const { totals } = await resumed.process.waitFor(() => resumed.batches().find(isNew), { what: 'a new batch' });
    await resumed.kill();
    return totals.plum;
  };
  expect(await totalAfterResuming(moved)).toBe(2);
  // Left to itself, Spark loses them.
  expect(await totalAfterResuming(original)).toBe(1);
});
