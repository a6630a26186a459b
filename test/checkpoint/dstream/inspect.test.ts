import { describe, expect, test } from 'vitest';
import { renderDStream } from '../../../src/cli/render/dstream.ts';
import { printable } from '../../../src/cli/render/text.ts';
import { LIMITS } from '../../../src/formats/limits.ts';
import { parseLog, writeLog } from '../../../src/formats/write-ahead-log.ts';
import { REDACTED } from '../../../src/support/secrets.ts';
import { object, primitives } from '../../formats/java/build.ts';
import { NEW, OLD, OLD_NAMENODE, TestTree, verdict } from './trees.ts';

describe('the report', () => {
  test('of a receiver job counts the record that stands in the log alone', async () => {
    const report = await TestTree.sample('pyspark-stateful').inspect();
    expect(verdict(report)).toEqual([]);
    expect(report).toMatchObject({
      checkpointDir: OLD,
      namenodes: [OLD_NAMENODE],
      job: { name: 'StatefulTotals', language: 'python', sparkVersion: '3.2 to 3.5', batchInterval: 3000 },
      sources: [{ kind: 'receiver', description: 'localhost:9999' }],
      logs: { writeAheadLog: true, unprocessedBlocks: 1, unprocessedRecords: 1, lostBlocks: 0 },
    });
    expect(report.references).toContainEqual(
      expect.objectContaining({ uri: `${OLD_NAMENODE}/user/hadoop/out/totals` }),
    );
  });

  test('of a Kafka job has the offsets and the classes', async () => {
    const { sources, classes } = await TestTree.sample('scala-kafka').inspect();
    expect(sources[0].offsets!.map(({ topic, partition }) => `${topic}-${partition}`)).toEqual(['words-0', 'words-1']);
    expect(sources[0].offsets!.reduce((total, { until }) => total + until, 0)).toBe(5);
    expect(classes.map(({ name }) => name)).toEqual(['KafkaTotals$']);
  });

  test('gives the serialVersionUID of a captured class', async () => {
    const tree = TestTree.sample('scala-kafka');
    await tree.capture(object('com.example.Rates', {}));
    expect((await tree.inspect()).classes).toContainEqual({ name: 'com.example.Rates', serialVersionUID: '42' });
  });

  test("of a file job gives each reference its role, and none of Hadoop's defaults", async () => {
    const { references } = await TestTree.sample('scala-odd-paths').inspect({});
    const names = (role: string) =>
      references.filter((each) => each.role === role).map(({ uri }) => uri.split('/').at(-1));
    expect(names('input')).toEqual(expect.arrayContaining(['in', 'two words 100%.txt', 'a%20b=é.txt']));
    expect(names('output')).toEqual(['totals']);
    expect(references.length).toBeLessThan(15);
  });

  test('is drawn in 80 columns, with a shared stream drawn once', async () => {
    const lines = renderDStream(await TestTree.sample('scala-files').inspect(), false).map((line) =>
      printable(line, false),
    );
    expect(lines.filter((line) => line.length > 80)).toEqual([]);
    expect(lines.join('\n')).toMatch(/saveAsNewAPIHadoopFiles.*\n {2}└ map.*\n {4}└ flatMap[^]*└ flatMap {2}as above/);
  });

  test("hides secrets, also those of the job's own pattern, unless asked", async () => {
    const tree = TestTree.sample('pyspark-stateful');
    const secrets = { 'spark.db.password': '/hunter2', 'spark.my.pin': '/4711' };
    await tree.saveSettings({ ...secrets, 'spark.redaction.regex': '(?i)\\.PIN$' });
    const report = await tree.inspect();
    expect(report.settings).toMatchObject({ 'spark.my.pin': REDACTED, 'spark.app.name': 'StatefulTotals' });
    expect(JSON.stringify(report)).not.toMatch(/hunter2|\/4711/);
    expect((await tree.inspect({ showSecrets: true })).settings).toMatchObject(secrets);
  });
});

describe('damage', () => {
  const add = (tree: TestTree, path: string) => tree.files.set(path, tree.get(tree.generations[0]));
  const keepRecords = (tree: TestTree, amount: number) =>
    tree.files.set(tree.metadataLog, writeLog(parseLog(tree.get(tree.metadataLog)).records.slice(0, amount)));

  test.each<[string, (tree: TestTree, state: string) => unknown, string[]]>([
    ['a torn newest generation', (tree) => tree.cut(tree.generations[0], 500), ['warning unreadable-generation']],
    ['a torn oldest generation', (tree) => tree.cut(tree.generations.at(-1)!, 0), []],
    ['no generation', (tree) => tree.remove('checkpoint-'), ['error not-a-checkpoint']],
    ['a missing rdd folder', (tree, state) => tree.remove(state), ['error missing-state']],
    ['a missing first part', (tree, state) => tree.remove(`${state}/part-00000`), ['error missing-state']],
    ['a missing last part', (tree, state) => tree.remove(`${state}/part-00001`), ['error missing-state']],
    ['an empty part', (tree, state) => tree.cut(`${state}/part-00001`, 0), ['error missing-state']],
    ['a missing _partitioner', (tree, state) => tree.remove(`${state}/_partitioner`), []],
    ['a data log that is gone', (tree) => tree.remove('receivedData'), ['error missing-block']],
    ['a data log cut short', (tree) => tree.cut(tree.dataLog, -1), ['error missing-block']],
    ['a data log that is only listed short', (tree) => tree.listedSizes.set(tree.dataLog, 5), []],
    ['a metadata log that is only listed short', (tree) => tree.listedSizes.set(tree.metadataLog, 821), []],
    ['a metadata log that is gone', (tree) => tree.remove('receivedBlockMetadata'), ['error missing-block']],
    ['an empty metadata log', (tree) => tree.cut(tree.metadataLog, 0), ['error missing-block']],
    ['a metadata log cut between records', (tree) => keepRecords(tree, 2), ['error missing-block']],
    ['a metadata log cut in its last record', (tree) => tree.cut(tree.metadataLog, -10), ['warning torn-log']],
    [
      'a metadata log cut in a length',
      (tree) => tree.cut(tree.metadataLog, 2),
      ['error missing-block', 'warning torn-log'],
    ],
    ['a metadata log of zeros', (tree) => tree.get(tree.metadataLog).fill(0), ['error unreadable-log']],
    ['an old stray generation', (tree) => add(tree, 'checkpoint-1.orig'), ['warning stray-file']],
    ['a newest stray generation', (tree) => add(tree, 'checkpoint-9999999999999.orig'), ['error stray-file']],
    ['a name that Spark cannot sort', (tree) => add(tree, 'checkpoint-1 (copy)'), ['error stray-file']],
    ['a stray log', (tree) => add(tree, 'receivedBlockMetadata/log-1-2.bak'), ['error stray-file']],
    ['a stray part', (tree, state) => add(tree, `${state}/part-00000.bak`), ['error stray-file']],
    [
      'files that Spark ignores',
      (tree) => ['temp', 'notes.txt', 'old/checkpoint-1'].map((path) => add(tree, path)),
      [],
    ],
  ])('%s', async (_, damage, expected) => {
    const tree = TestTree.sample('pyspark-stateful');
    damage(tree, await tree.newestState());
    const report = await tree.inspect();
    expect(verdict(report)).toEqual(expected);
    expect(report.findings.filter(({ hint }) => !hint)).toEqual([]);
  });

  test('with every generation torn there is no job', async () => {
    const tree = TestTree.sample('pyspark-stateful');
    for (const path of tree.generations) tree.cut(path, 100);
    const report = await tree.inspect();
    expect([report.job, ...new Set(verdict(report))]).toEqual([null, 'error unreadable-generation']);
  });

  test('falling back on a generation whose state is gone blocks', async () => {
    const tree = TestTree.sample('pyspark-stateful');
    tree.remove(await tree.newestState());
    tree.cut(tree.generations[0], 100);
    tree.remove((await tree.newestState()).split('/')[0]);
    expect(verdict(await tree.inspect())).toContain('error unreadable-generation');
  });

  test('a superseded RDD needs its folder, but not its parts', async () => {
    const tree = TestTree.sample('scala-kafka');
    const superseded = (await tree.inspect()).state.find(({ needed }) => !needed)!.path!;
    tree.remove(superseded);
    expect(verdict(await tree.inspect())).toEqual(['error missing-state']);
    tree.emptyFolders.push(superseded);
    expect(verdict(await tree.inspect())).toEqual([]);
  });

  test("with Kryo, the stream's own partitioner tells that the last part is gone", async () => {
    const tree = TestTree.sample('scala-odd-paths');
    for (const path of tree.paths(/part-00001$/)) tree.remove(path);
    expect(verdict(await tree.inspect({}))).toContain('error missing-state');
  });

  test('a window needs the blocks of completed batches', async () => {
    const tree = TestTree.sample('java-window');
    expect((await tree.inspect()).logs.replayedBlocks).toBe(2);
    tree.get(tree.dataLog).writeInt32BE(1);
    expect(verdict(await tree.inspect({ at: OLD, deep: true }))).toContain('error missing-block');
  });

  test.each(['pyspark-stateful', 'pyspark-4'])('a cut part of %s shows only in a deep inspection', async (name) => {
    const tree = TestTree.sample(name);
    const parts = tree.paths(new RegExp(`^${await tree.newestState()}/part-`));
    for (const part of parts) tree.cut(part, Math.max(tree.get(part).length - 30, 4));
    expect(verdict(await tree.inspect())).toEqual([]);
    expect(verdict(await tree.inspect({ at: OLD, deep: true }))).toContain('error missing-state');
  });

  test('a log past the limit is refused by name, unread', async () => {
    const tree = TestTree.sample('pyspark-stateful');
    tree.listedSizes.set(tree.metadataLog, LIMITS.metadataBytes + 1);
    await expect(tree.pin()).rejects.toMatchObject({
      code: 'limit-exceeded',
      message: expect.stringContaining('receivedBlockMetadata'),
    });
  });
});

describe('where the job will start', () => {
  test.each([
    [undefined, [], ['warning moved']],
    ['HDFS://IP-172-31-45-105.ec2.internal/user/hadoop/checkpoint/', [], []],
    [`${OLD}2`, [], ['error moved']],
    [NEW, [], ['error moved', 'error foreign-reference']],
    [NEW, [`${OLD_NAMENODE}/user/hadoop/out`], ['error moved']],
  ])('at %s, leaving %j', async (at, leave, expected) => {
    expect(verdict(await TestTree.sample('pyspark-stateful').inspect({ at, leave }))).toEqual(expected);
  });

  test('a log that a rewrite has not reached blocks', async () => {
    const original = TestTree.sample('pyspark-stateful');
    const { tree } = await original.rewrite();
    tree.files.set(tree.metadataLog, original.get(tree.metadataLog));
    expect((await tree.inspect({ at: NEW })).findings[0]).toMatchObject({ code: 'moved', path: tree.metadataLog });
  });

  test('the saved directory setting wins over the recorded directory', async () => {
    const tree = TestTree.sample('pyspark-stateful');
    await tree.saveSettings({ 'spark.streaming.checkpoint.directory': '/elsewhere' });
    expect(verdict(await tree.inspect())).toEqual(['error moved']);
  });

  test('an address in raw bytes matters only for a move', async () => {
    const tree = TestTree.sample('scala-kafka');
    await tree.capture(primitives('[B', Buffer.from(`${OLD_NAMENODE}/rates`)));
    expect(verdict(await tree.inspect())).toEqual([]);
    expect(verdict(await tree.inspect({ at: NEW }))).toContain('error opaque-reference');
  });

  test('a setting that names the old host or a staging folder is stale, unless Spark reloads it', async () => {
    const tree = TestTree.sample('scala-kafka');
    await tree.saveSettings({
      'spark.yarn.historyServer.address': 'ip-172-31-45-105.ec2.internal:18080',
      'spark.yarn.dist.files': '/user/hadoop/.sparkStaging/application_1_2/rates.csv',
      'spark.yarn.jars': '/user/hadoop/.sparkStaging/application_1_2/*',
    });
    const stale = (await tree.inspect({ at: NEW })).findings.filter(({ code }) => code === 'stale-setting');
    expect(stale.map(({ message }) => /spark\S+/.exec(message)![0])).toEqual([
      'spark.yarn.historyServer.address',
      'spark.yarn.dist.files',
    ]);
  });

  test('a receiver needs a log, and on S3 one that is closed after each write', async () => {
    expect(verdict(await TestTree.sample('pyspark-wordcount').inspect())).toEqual(['warning no-write-ahead-log']);
    const request = { address: 's3a://bucket/job', leave: [OLD_NAMENODE] };
    const { tree } = await TestTree.sample('pyspark-stateful').rewrite(request);
    expect(verdict(await tree.inspect({ ...request, at: request.address }))).toEqual(['warning no-write-ahead-log']);
  });

  test('remembered input files are looked for where the user has named the file system', async () => {
    const tree = TestTree.sample('scala-files');
    const input = new TestTree(new Map(['first.txt', 'second.txt'].map((name) => [name, Buffer.from('x')])));
    const inspect = async () => verdict(await tree.inspect({ at: OLD, reach: async () => input }));
    expect(await inspect()).toEqual([]);
    const listing = await input.list();
    input.list = async () => [{ ...listing[0], modified: Number.MAX_SAFE_INTEGER }];
    expect(await inspect()).toEqual(['error missing-input', 'warning input-touched']);
  });
});
