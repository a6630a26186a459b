import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { startCkpt } from '../../helpers/cli.ts';
import { succeed } from '../dstream/drill.ts';
import { ckptEnv, newCluster, oldCluster, resolveFlags, submit, waitFor } from '../rig/index.ts';
import { FOLDERS, ThreeJobs } from './three-jobs.ts';

function begin(...args: string[]) {
  const run = startCkpt([...args, '--json', ...resolveFlags()], { env: ckptEnv });
  onTestFinished(() => void run.child.kill('SIGKILL'));
  const reach = (phase: string, condition: () => unknown = () => true) =>
    waitFor(async () => run.child.exitCode !== null || (run.output.stderr.includes(phase) && (await condition())), {
      what: phase,
      intervalMs: 5,
    });
  /** It may be quick enough to finish first, but it must not fail. */
  const killAt = async (...moment: Parameters<typeof reach>) => {
    await reach(...moment);
    run.child.kill('SIGKILL');
    const { code, text } = await run.done;
    expect(code ?? 0, text).toBe(0);
  };
  return { ...run, reach, killAt };
}

test('three running jobs are found, checked, moved, started and rewound, although ckpt is killed in each phase', async () => {
  const [old, next] = [`${oldCluster.home}/three`, `${newCluster.home}/moved/three`];
  const jobs = await ThreeJobs.create();
  const first = await jobs.submit(oldCluster, old);
  const feed = async (batches: number, cluster = oldCluster, root = old) => {
    for (let batch = 0; batch < batches; batch++) {
      await jobs.send(cluster, root);
      await jobs.expectEveryRowOnce(cluster, root);
    }
  };
  await feed(3);
  await jobs.expectExactTotals(first.words);

  expect(parse((await succeed('jobs', 'init', old)).text)).toEqual({ root: old, jobs: FOLDERS });
  const file = await jobs.file(old, newCluster);
  expect((await succeed('jobs', 'check', file, '--deep')).jobs).toMatchObject([
    { name: 'orders', resumable: true },
    { name: 'totals', resumable: true, reads: ['orders'] },
    { name: 'words', resumable: true, kind: 'dstream' },
  ]);

  const move = (...flags: string[]) => begin('jobs', 'move', file, '--to', next, ...flags);
  await move().killAt('== Rehearsing');
  await move().killAt('== Copying ahead', () => newCluster.files.exists(next));
  await feed(1);
  await jobs.expectExactTotals(first.words);
  await move().killAt('== Stopping', () => oldCluster.files.exists(`${old}/words/stop`));
  await move().killAt('== Moving the rest', () => newCluster.files.exists(`${next}/orders/out`));
  await Promise.all([first.words.process.exited, first.queries.exited]);
  await move('--start').killAt('== Starting', () => jobs.started('words')[0] && jobs.started('queries')[0]);

  const last = move('--start');
  await last.reach('== Starting');
  await oldCluster.files.remove(old);
  await jobs.send(newCluster, next);
  const { code, json, text } = await last.done;
  expect([code, json.jobs.map(({ state }) => state)], text).toEqual([0, ['running', 'running', 'running']]);
  expect(json.jobs[1].downtime).toBeGreaterThan(0);
  await feed(2, newCluster, next);
  await jobs.expectExactTotals(jobs.startedWords);
  expect(await succeed('jobs', 'move', file, '--to', next, '--start')).toMatchObject({ status: 'unchanged' });
  expect([jobs.started('words').length, jobs.started('queries').length]).toEqual([1, 1]);

  // Back to a batch of the old cluster, past a compaction of each log.
  await succeed('jobs', 'stop', file, '--root', next);
  const rewind = ['jobs', 'rewind', file, 'orders', '--to-batch', '3', '--root', next];
  await begin(...rewind).killAt('', async () => !(await newCluster.files.exists(`${next}/orders/ck/commits/5`)));
  expect((await succeed(...rewind)).jobs.map(({ to }) => to)).toEqual([3, 3]);
  expect(await jobs.rowsIn(newCluster, `${next}/totals/out`)).toEqual(jobs.rows.slice(0, 4));
  const queries = await submit(jobs.options(newCluster, next).queries);
  onTestFinished(() => queries.kill());
  await feed(2, newCluster, next);
});
