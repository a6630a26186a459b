// What ckpt does around Spark. That the rows come out right is shown in test/cluster/differential/state.
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { editFile, OLD } from '../../checkpoint/query/folders.ts';
import { startCkpt } from '../../helpers/cli.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { standInSpark } from './stand-in.ts';

skipPauses();

const GROW = ['--partitions', '3'];

function setUp(sample = 'structured-kafka', version?: string) {
  const [checkpoint, spark] = [copyOfSample(sample), standInSpark(version)];
  const ckpt = (args: string[], env = {}) => ckptHere([...args, '--json'], { env: { ...spark.env, ...env } });
  const succeed = async (...args: string[]) => {
    const { code, json, text } = await ckpt(args);
    expect(code, text).toBe(0);
    return json;
  };
  const at = (path: string) => join(checkpoint, path);
  return { checkpoint, spark, ckpt, succeed, at };
}

const stateFiles = (checkpoint: string) =>
  Object.keys(fingerprint(checkpoint)).filter((path) => /\/\d+\.\w+$/.test(path));
const partitionsIn = (file: string) => /shuffle.partitions":"(\d+)/.exec(readFileSync(file, 'utf8'))![1];

test('rewrite leaves only the new layout, a second run changes nothing, and undo brings back every byte', async () => {
  const { checkpoint, spark, succeed, at } = setUp();
  const before = fingerprint(checkpoint);
  const { keptAt } = await succeed('rewrite', checkpoint, ...GROW);
  expect(stateFiles(checkpoint)).toEqual([0, 1, 2].map((partition) => `state/0/${partition}/6.snapshot`));
  expect(['offsets/4', 'offsets/5'].map(at).map(partitionsIn)).toEqual(['2', '3']);
  expect((await succeed('inspect', checkpoint, '--deep')).state).toMatchObject([{ partitions: 3, complete: true }]);
  expect(readdirSync(spark.temporary)).toEqual([]);

  expect((await succeed('rewrite', checkpoint, ...GROW)).keptAt).toBeNull();
  expect(spark.runs()).toHaveLength(1);
  await succeed('undo', keptAt);
  expect(fingerprint(checkpoint)).toEqual(before);
});

test('no folder of a partition that is gone stays, and no new file is open to more users than the old ones', async () => {
  const { checkpoint, succeed, at } = setUp();
  for (const path of stateFiles(checkpoint)) chmodSync(at(path), 0o600);
  await succeed('rewrite', checkpoint, '--partitions', '1');
  expect(readdirSync(at('state/0'))).toEqual(['0']);
  expect(statSync(at('state/0/0/6.snapshot')).mode & 0o777).toBe(0o600);
});

test('neither rewind nor repair goes back into the old layout', async () => {
  const { checkpoint, ckpt, succeed, at } = setUp();
  await succeed('rewrite', checkpoint, ...GROW);
  const reshaped = fingerprint(checkpoint);
  expect((await ckpt(['rewind', checkpoint, '--to-batch', '4'])).code).toBeGreaterThan(2);
  expect(fingerprint(checkpoint)).toEqual(reshaped);
  rmSync(at('state/0/2/6.snapshot'));
  const damaged = fingerprint(checkpoint);
  expect((await ckpt(['repair', checkpoint, '--accept-replay'])).code).toBeGreaterThan(2);
  expect(fingerprint(checkpoint)).toEqual(damaged);
});

test.each(['rewrite', 'migrate'])(
  'a dry run of %s tells the plan, starts no Spark and writes nothing',
  async (command) => {
    const { checkpoint, spark, succeed } = setUp();
    const everything = () => [dirname(checkpoint), spark.folder].map(fingerprint);
    const before = everything();
    const places = command === 'rewrite' ? [checkpoint] : [checkpoint, `${checkpoint}-new`];
    const report = await succeed(command, ...places, ...GROW, '--state-store', 'rocksdb', '--dry-run');
    expect(report.steps[0]).toBe('Have Spark 3.5 move the state of 1 operator from 2 to 3 partitions and to RocksDB.');
    expect(report.keptAt !== null).toBe(command === 'rewrite');
    expect(everything()).toEqual(before);
  },
);

test('a precopy starts no Spark, and the run after it keeps none of the old layout', async () => {
  const { checkpoint, spark, succeed } = setUp();
  const moved = join(scratch(), 'moved');
  await succeed('migrate', checkpoint, moved, ...GROW, '--precopy');
  expect(spark.runs()).toEqual([]);
  await succeed('migrate', checkpoint, moved, ...GROW);
  expect(stateFiles(moved)).toEqual([0, 1, 2].map((partition) => `state/0/${partition}/6.snapshot`));
});

test('the state may come from a backup or an archive', async () => {
  const { checkpoint, ckpt, succeed } = setUp('structured-join');
  const folder = scratch();
  await succeed('backup', checkpoint, `${folder}/backups`);
  await succeed('copy', checkpoint, `${folder}/a.tar.gz`);
  await succeed('restore', `${folder}/backups`, `${folder}/restored`, ...GROW, '--leave', OLD);
  await succeed('migrate', `${folder}/a.tar.gz`, `${folder}/unpacked`, ...GROW, '--leave', OLD);
  for (const name of ['restored', 'unpacked']) expect(stateFiles(join(folder, name))).toHaveLength(3 * 4);
  expect((await ckpt(['restore', `${folder}/backups`, `${folder}/exact`, '--exact', ...GROW])).code).toBe(2);
});

test('with --master the work folder lies beside the destination, and goes with those of killed runs', async () => {
  const { checkpoint, spark, succeed } = setUp();
  const parent = writeFiles(scratch(), { '.moved.ckpt-work-0123456789ab/from/metadata': '' });
  await succeed('migrate', checkpoint, `${parent}/moved`, ...GROW, '--master', 'yarn', '--spark-conf', 'a.b=c d; $(e)');
  const [{ args, plan }] = spark.runs();
  expect(args.join('\n')).toContain('--master\nyarn\n--deploy-mode\nclient');
  expect(args).toContain('a.b=c d; $(e)');
  expect(plan.from.checkpoint).toBe(`file://${checkpoint}`);
  expect(plan.to.checkpoint).toContain(`${parent}/.moved.ckpt-work-`);
  expect(readdirSync(parent)).toEqual(['moved']);
});

test('a job file gives each job its own shape, in a move and in a restore', async () => {
  const { checkpoint, spark, ckpt, succeed } = setUp();
  const [root, next] = [dirname(checkpoint), join(scratch(), 'next')];
  cpSync(samplePath('structured-rocksdb'), `${root}/other`, { recursive: true, preserveTimestamps: true });
  const jobs = {
    grown: { checkpoint: 'checkpoint', partitions: 3, stateStore: 'HDFS' },
    same: { checkpoint: 'other', leave: OLD },
  };
  const file = join(
    writeFiles(scratch(), { 'jobs.yaml': JSON.stringify({ root, repository: scratch(), jobs }) }),
    'jobs.yaml',
  );
  const move = ['jobs', 'move', file, '--to', next];
  expect([(await ckpt(move, { SPARK_HOME: undefined })).code, existsSync(next)]).toEqual([2, false]);

  const { code, text } = await ckpt([...move, '--spark-conf', 'a=b']);
  expect([code, spark.runs().length], text).toEqual([0, 1]);
  expect(['checkpoint', 'other'].map((name) => readdirSync(`${next}/${name}/state/0`).length)).toEqual([3, 2]);

  const restored = join(scratch(), 'restored');
  await succeed('jobs', 'backup', file);
  await succeed('jobs', 'restore', file, '--to', restored);
  expect(readdirSync(`${restored}/checkpoint/state/0`)).toHaveLength(3);
  // Spark's files differ from run to run, and a second restore still knows its own work.
  expect((await ckpt(['jobs', 'restore', file, '--to', restored], { STAND_IN_RUN: '1' })).code).toBe(0);
});

describe('a batch that is planned and not committed', () => {
  test('stays, with the state that it has written', async () => {
    const { checkpoint, succeed, at } = setUp();
    rmSync(at('commits/5'));
    const { steps } = await succeed('rewrite', checkpoint, '--partitions', '1');
    expect(steps.join()).toMatch(/Keep batch 5.*moves too/);
    expect(stateFiles(checkpoint)).toEqual(['state/0/0/5.snapshot', 'state/0/0/6.delta']);
    expect(['offsets/3', 'offsets/4', 'offsets/5'].map(at).map(partitionsIn)).toEqual(['2', '1', '1']);
  });

  test('loses that state where only some partitions had written it', async () => {
    const { checkpoint, succeed, at } = setUp();
    for (const path of ['commits/5', 'state/0/1/6.delta']) rmSync(at(path));
    await succeed('rewrite', checkpoint, '--partitions', '1');
    expect(stateFiles(checkpoint)).toEqual(['state/0/0/5.snapshot']);
  });
});

test('a global aggregate needs no Spark for another number of partitions', async () => {
  const { checkpoint, ckpt, at } = setUp('structured-union');
  const state = fingerprint(at('state'));
  expect(
    (await ckpt(['rewrite', checkpoint, ...GROW, '--force'], { SPARK_HOME: undefined })).json.steps.join(),
  ).toMatch(/no state that would have to move/);
  expect([partitionsIn(at('offsets/2')), fingerprint(at('state'))]).toEqual(['3', state]);
});

test.each<[string, Record<string, string>, number, RegExp]>([
  ['a row lies elsewhere', { STAND_IN_FAULT: '{"misplaced":2}' }, 4, /2 of the 7 rows of operator 0 do not lie/],
  ['another rule fits too', { STAND_IN_FAULT: '{"rival":[0]}' }, 4, /if the query partitioned them by \(\w+\)/],
  ['a row is lost', { STAND_IN_FAULT: '{"rows":6}', STAND_IN_AT: 'read back' }, 1, /read back as 6 rows/],
  ['a row has changed', { STAND_IN_FAULT: '{"digest":"cd"}', STAND_IN_AT: 'read back' }, 1, /digest ab.*digest cd/],
  ['a row is put elsewhere', { STAND_IN_FAULT: '{"misplaced":1}', STAND_IN_AT: 'read back' }, 1, /wrong partition/],
  ['Spark ends early', { STAND_IN_FAULT: 'ends early' }, 1, /without having read back/],
  ['Spark fails', { STAND_IN_FAULT: 'fails' }, 1, /java.io.IOException: No space left$/],
  ['Spark does not start', { STAND_IN_FAULT: 'does not start' }, 1, /Could not parse Master URL$/],
])('nothing is written, even with --force, when %s', async (_, env, exitCode, message) => {
  const { checkpoint, spark, ckpt } = setUp();
  const before = fingerprint(dirname(checkpoint));
  const { code, json } = await ckpt(['rewrite', checkpoint, ...GROW, '--force'], env);
  expect([code, json.error.message]).toEqual([exitCode, expect.stringMatching(message)]);
  expect([fingerprint(dirname(checkpoint)), readdirSync(spark.temporary)]).toEqual([before, []]);
});

test('damaged state blocks before Spark is started', async () => {
  const { checkpoint, spark, ckpt, at } = setUp();
  rmSync(at('state/0/1/6.delta'));
  expect([(await ckpt(['rewrite', checkpoint, ...GROW])).code, spark.runs()]).toEqual([3, []]);
});

test('Spark ends with a ckpt that is killed, and the next run takes away what they left', async () => {
  const { checkpoint, spark, succeed } = setUp();
  const { child, done } = startCkpt(['rewrite', checkpoint, ...GROW], {
    env: { ...spark.env, STAND_IN_FAULT: 'hangs' },
  });
  await vi.waitUntil(() => spark.runs().length > 0, { timeout: 60_000 });
  child.kill('SIGKILL');
  await done;
  expect(readdirSync(spark.temporary)).toHaveLength(1);
  await succeed('rewrite', checkpoint, ...GROW);
  expect(readdirSync(spark.temporary)).toEqual([]);
});

describe('what has not been run is refused by name', () => {
  const replacing = (path: string, from: string | RegExp, to: string) => (checkpoint: string) =>
    editFile(join(checkpoint, path), (text) => text.replace(from, to));
  const removing = (path: string) => (checkpoint: string) => rmSync(join(checkpoint, path), { recursive: true });

  test.each<[sample: string, spark: string, message: RegExp, edit?: (checkpoint: string) => void]>([
    ['structured-kafka', '3.1.3', /never been run on Spark 3.1/],
    ['structured-kafka', '4.4.0', /never been run on Spark 4.4/],
    ['structured-4-changelog', '3.5.5', /Spark 4.\d or later wrote it, and Spark 3.5/],
    ['structured-4.1', '4.1.2', /never been run on Spark 4.1/],
    [
      'structured-4-changelog',
      '4.3.0',
      /checkpoint ids can be moved only by Spark's own repartitioning, which needs the metadata/,
      removing('state/0/_metadata'),
    ],
    [
      'structured-kafka',
      '3.5.5',
      /provider com.example.Mine/,
      replacing('offsets/5', /org[\w.]+Provider/, 'com.example.Mine'),
    ],
    ['structured-kafka', '3.5.5', /schema is missing/, removing('state/0/0/_metadata')],
    [
      'structured-4-changelog',
      '4.3.0',
      /operator 0 \(mystery\)/,
      replacing('state/0/_metadata/metadata', 'stateStoreSave', 'mystery'),
    ],
    ['structured-4-changelog', '4.3.0', /encoded as avro/, replacing('offsets/4', 'unsaferow', 'avro')],
    ['structured-4-changelog', '4.3.0', /batch 4 has written state with checkpoint ids/, removing('commits/4')],
  ])('%s on Spark %s: %s', async (sample, version, message, edit) => {
    const { checkpoint, spark, ckpt } = setUp(sample, version);
    edit?.(checkpoint);
    const { code, json, text } = await ckpt(['migrate', checkpoint, `${checkpoint}-new`, ...GROW, '--force']);
    expect([code, json.error?.message, spark.runs()], text).toEqual([4, expect.stringMatching(message), []]);
  });
});

test.each<[string[], RegExp, Record<string, undefined>?]>([
  [['--partitions', '0'], /whole number/],
  [['--partitions', '100001'], /from 1 to 100000/],
  [['--state-store', 'memory'], /rocksdb or hdfs/],
  [['--master', 'yarn'], /go with another number/],
  [[...GROW, '--spark-conf', 'nothing'], /--spark-conf takes KEY=VALUE/],
  [GROW, /need a Spark/, { SPARK_HOME: undefined }],
])('rewrite %j is a usage error', async (flags, message, env = {}) => {
  const { checkpoint, ckpt } = setUp();
  const { code, text } = await ckpt(['rewrite', checkpoint, ...flags], env);
  expect([code, text]).toEqual([2, expect.stringMatching(message)]);
});

test('a DStream checkpoint has no such state', async () => {
  const { ckpt } = setUp();
  const { code, json } = await ckpt(['migrate', samplePath('pyspark-stateful'), join(scratch(), 'moved'), ...GROW]);
  expect([code, json.error.message]).toEqual([2, expect.stringMatching(/Structured Streaming checkpoint/)]);
});
