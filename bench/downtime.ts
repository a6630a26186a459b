// A real job moved by examples/replace-cluster.sh, from its last batch on the old cluster to its first on the new:
// npm run bench -- downtime
import { rmSync } from 'node:fs';
import { RECEIVER_LOG, TotalsJob } from '../test/cluster/dstream/totals-job.ts';
import {
  ckptEnv,
  newCluster,
  oldCluster,
  resolveFlags,
  startAll,
  startFeeder,
  waitFor,
  type HdfsCluster,
} from '../test/cluster/rig/index.ts';
import { workspace } from '../test/cluster/rig/workspace.ts';
import { ROOT, start } from '../test/helpers/cli.ts';
import { pathWithCkpt } from '../test/helpers/on-path.ts';
import { uriOf } from './copy/contenders.ts';
import { seed } from './copy/trees.ts';
import { inScratch, printTable } from './measure.ts';

const MARKER = '/user/hadoop/stop';
const OFTEN = { intervalMs: 20, timeoutMs: 300_000 };

async function move(folder: string, name: string, ballast: string[]): Promise<string[]> {
  const feeder = await startFeeder();
  const on = (cluster: HdfsCluster) =>
    TotalsJob.submit({
      job: `${ROOT}test/cluster/jobs/backup/CountedRecords.scala`,
      cluster,
      conf: RECEIVER_LOG,
      args: [`${cluster.home}/${name}`, String(feeder.port), MARKER],
    });
  const old = await on(oldCluster);
  await old.started();
  feeder.send('apple');
  await old.totalsAfter('apple');
  for (const [index, uri] of ballast.entries())
    await oldCluster.files.rename(uri, `${oldCluster.home}/${name}/ballast-${index}`);

  const args = [
    `${oldCluster.home}/${name}`,
    `${folder}/${name}`,
    `${newCluster.home}/${name}`,
    '--marker',
    oldCluster.uri + MARKER,
  ];
  const env = { ...ckptEnv, PATH: pathWithCkpt(folder, resolveFlags()) };
  const script = start(`${ROOT}examples/replace-cluster.sh`, args, { env });
  const ended = old.process.exited.then(() => Date.now());
  let [batches, lastBatch] = [0, 0];
  const isReady = () => {
    if (old.batches().length > batches) [batches, lastBatch] = [old.batches().length, Date.now()];
    return script.output.stdout.includes('start it on') || script.child.exitCode !== null;
  };
  await waitFor(isReady, { what: 'the move', ...OFTEN });
  const ready = Date.now();
  const resumed = await on(newCluster);
  const { totals } = await resumed.process.waitFor(() => resumed.batches()[0], { what: 'a batch', ...OFTEN });
  const times = [lastBatch, await ended, ready, Date.now()];
  await Promise.all([resumed.kill(), feeder.close()]);
  const { code, text } = await script.done;
  if (code !== 0 || totals.apple !== 1) throw new Error(`The move failed:\n${text}`);
  const spans = [times[3] - times[0], ...times.slice(1).map((time, index) => time - times[index])];
  return spans.map((span) => (span / 1000).toFixed(1));
}

export default () =>
  inScratch(async (folder) => {
    Object.assign(process.env, ckptEnv);
    const servers = await startAll([oldCluster, newCluster]);
    try {
      const ballast = [uriOf(await seed('old', 'small')), uriOf(await seed('old', 'large'))];
      const rows = [
        ['A few KiB', ...(await move(folder, 'light', []))],
        ['With 520 MiB in 2,004 files', ...(await move(folder, 'heavy', ballast))],
      ];
      printTable('Seconds of downtime', ['Checkpoint', 'In all', 'Spark stops', 'ckpt', 'Spark starts'], rows);
    } finally {
      await servers.stop();
      rmSync(workspace(), { recursive: true, force: true });
    }
  });
