import { afterAll, beforeAll, expect, test } from 'vitest';
import { ckpt } from '../../helpers/cli.ts';
import { oldCluster as cluster, resolveFlags, workDirectory, type Server } from '../rig/index.ts';
import { standalone } from '../rig/standalone.ts';
import { PAST_A_SNAPSHOT, rowsIn, runQueries, sparkEnvironment, type Run } from '../differential/state/queries.ts';

let executors: Server;
beforeAll(async () => void (executors = await standalone.start(cluster.hosts)));
afterAll(() => executors?.stop());

const home = `${cluster.home}/reshape é`;
const runOf = (name: string, steps: number[], settings = {}): Run => ({
  operators: ['sum', 'total'],
  steps,
  input: `${cluster.home}/reshape-input`,
  checkpoint: `${home}/${name}`,
  output: `${cluster.home}/reshape-output/${name}`,
  settings,
});

async function rowsOf(name: string): Promise<string[]> {
  const folder = workDirectory('rows');
  await cluster.files.download(runOf(name, []).output, folder);
  return rowsIn(folder);
}

test('two executors of a standalone cluster move the state on HDFS', async () => {
  await runQueries('3.5.5', [runOf('moved', [0, 1])], { cluster });

  const settings = [
    'executor.cores=1',
    'cores.max=2',
    'executor.memory=512m',
    'scheduler.minRegisteredResourcesRatio=1',
  ];
  const flags = [
    ...['--partitions', '5', '--state-store', 'rocksdb', '--master', standalone.clientMode.master],
    ...settings.flatMap((setting) => ['--spark-conf', `spark.${setting}`]),
  ];
  const env = await sparkEnvironment('3.5.5', {
    cluster,
    loggers: { 'org.apache.spark.scheduler.TaskSetManager': 'INFO' },
  });
  const { code, text } = await ckpt(['rewrite', `${home}/moved`, ...flags, '--verbose', ...resolveFlags()], { env });
  expect(code, text).toBe(0);
  expect(new Set(text.match(/(?<=Finished task .*\(executor )\d+/g)).size).toBe(2);
  expect((await cluster.files.list(home)).map(({ path }) => path)).toEqual([
    'moved',
    expect.stringContaining('originals'),
  ]);
  expect((await cluster.files.list(`${home}/moved/state/0`)).map(({ path }) => path)).toEqual([
    '0',
    '1',
    '2',
    '3',
    '4',
  ]);

  const runs = [runOf('moved', [2, 3], PAST_A_SNAPSHOT), runOf('moved', [4]), runOf('untouched', [0, 1, 2, 3, 4])];
  await runQueries('3.5.5', runs, { cluster });
  const expected = await rowsOf('untouched');
  expect(expected.length).toBeGreaterThan(200);
  expect(await rowsOf('moved')).toEqual(expected);
});
