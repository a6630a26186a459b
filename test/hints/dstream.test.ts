import { mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { fileStreamsOf } from '../../src/checkpoint/dstream/read/sources.ts';
import { DAMAGES } from '../checkpoint/dstream/damages.ts';
import { NEW, OLD, OLD_NAMENODE, TestTree } from '../checkpoint/dstream/trees.ts';
import { string } from '../formats/java/build.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample, samplePath } from '../helpers/samples.ts';
import { hintWorks } from './follow.ts';
import { afterBackup, atHome, fresh, move, saved } from './situations.ts';

skipPauses();

const STATEFUL = samplePath('pyspark-stateful');
const stateful = () => copyOfSample('pyspark-stateful');

async function edited(edit: (tree: TestTree) => unknown) {
  const tree = TestTree.sample('pyspark-stateful');
  await edit(tree);
  return saved(tree);
}

hintWorks('moved', 'a plain copy is to start elsewhere', () => ({ args: ['inspect', stateful(), '--at', NEW] }));

hintWorks('moved', 'a copy lies somewhere else than it was written', () => {
  const destination = fresh();
  return { args: ['inspect', STATEFUL], fill: { DESTINATION: `${destination} --as ${NEW}` }, after: 'printed' };
});

for (const [code, damage] of [
  ['unreadable-generation', 'all generations torn'],
  ['missing-state', 'part cut short'],
  ['missing-block', 'data log gone'],
  ['not-a-checkpoint', 'all generations gone'],
] as const) {
  hintWorks(code, damage, () => afterBackup(stateful(), DAMAGES[damage]));
}

hintWorks('torn-log', 'another tool has cut a log', async () => {
  const situation = await afterBackup(stateful(), DAMAGES['metadata log cut in a length']);
  return { ...situation, byHand: { ...situation.byHand!, says: /copy it again/ } };
});

hintWorks('stray-file', 'a copy of a checkpoint file lies beside it', () => {
  const folder = stateful();
  DAMAGES['stray checkpoint-N-copy'](folder);
  const step = () =>
    rmSync(
      join(
        folder,
        readdirSync(folder).find((name) => name.endsWith('-copy'))!,
      ),
    );
  return { args: ['inspect', folder], byHand: { says: /Move it out/, step } };
});

hintWorks('stale-checksum', 'a file was edited on purpose', () => {
  const folder = stateful();
  DAMAGES['stale sidecar of the newest generation'](folder);
  const step = (hint: string) => rmSync(/delete file:\/\/(\S+)\. /.exec(hint)![1]);
  return { args: ['inspect', folder], byHand: { says: /edited on purpose/, step } };
});

hintWorks('foreign-reference', 'the output would stay on the old NameNode', () => ({
  args: ['migrate', STATEFUL, fresh(), '--as', 's3a://bucket/checkpoint', '-n'],
  fill: { NEW: 's3a://bucket' },
}));

hintWorks('foreign-reference', 'the job calls a service on the old master', async () => ({
  args: move(await edited((tree) => tree.capture(string('http://ip-172-31-45-105.ec2.internal:8998/batches')))),
  fill: { 'NEW-HOST': 'new-master' },
}));

hintWorks('foreign-reference', 'the output would stay in the old bucket', async () => {
  const map = [{ from: OLD_NAMENODE, to: 's3a://old' }];
  const source = await atHome('pyspark-stateful', { as: 's3a://old/checkpoint', map });
  return { args: ['migrate', source, fresh(), '--as', 's3a://new/checkpoint', '-n'] };
});

hintWorks('opaque-reference', 'the old address stands inside a word', async () => ({
  args: move(await edited((tree) => tree.capture(string(`x${OLD}`)))),
}));

hintWorks('job-text-changed', 'a text of the job only looks like a path in the checkpoint', async () => ({
  args: move(await edited((tree) => tree.capture(string('/user/hadoop/checkpoint/api')))),
}));

hintWorks('stale-setting', 'a setting names the old master', async () => ({
  args: move(await edited((tree) => tree.saveSettings({ 'spark.metrics.host': 'ip-172-31-45-105.ec2.internal' }))),
}));

hintWorks('no-write-ahead-log', 'the logs go to S3', () => ({
  args: [
    'migrate',
    STATEFUL,
    fresh(),
    '--as',
    's3a://bucket/checkpoint',
    '--map',
    `${OLD_NAMENODE}=s3a://bucket`,
    '-n',
  ],
}));

for (const [code, flags, says] of [
  [
    'format-setting',
    ['--set', 'spark.serializer=org.apache.spark.serializer.KryoSerializer'],
    /Leave spark.serializer as it is/,
  ],
  ['fixed-setting', ['--set', 'spark.streaming.backpressure.enabled=true'], /Leave it out/],
  ['reloaded-setting', ['--set', 'spark.master=yarn'], /spark-submit/],
  ['unused-mapping', ['--map', 'gs://elsewhere=gs://other'], /inspect/],
] as const) {
  hintWorks(code, `${flags.join(' ')} is left out`, () => ({
    args: move(STATEFUL, ...flags),
    byHand: { says, step: () => undefined },
    after: move(STATEFUL),
  }));
}

hintWorks('mistyped-mapping', 'a mapping has a typo', () => {
  const after = move(STATEFUL);
  const step = (hint: string) => after.push('--map', /--map '?([^'?]+)/.exec(hint)![1]);
  return {
    args: move(STATEFUL, '--map', `${OLD_NAMENODE.replace('105', '150')}=hdfs://new-master:8020`),
    byHand: { says: /Did you mean --map/, step },
    after,
  };
});

/** The file stream's sample, moved to watch a local folder, and the old input that it remembers. */
async function fileStream() {
  const [input, old] = [fresh(), fresh()];
  const [{ folder, files }] = fileStreamsOf(await TestTree.sample('scala-files').generation());
  const map = [
    { from: folder, to: `file://${input}` },
    { from: OLD_NAMENODE, to: `file://${fresh()}` },
  ];
  const checkpoint = await atHome('scala-files', { map });
  const fill = (root: string, shift: number) => {
    mkdirSync(root, { recursive: true });
    for (const { uri, time } of files) {
      writeFileSync(join(root, basename(uri)), 'apple');
      utimesSync(join(root, basename(uri)), time / 1000 + shift, time / 1000 + shift);
    }
  };
  fill(old, -1);
  return { args: ['inspect', checkpoint], fill: { OLD_INPUT: old }, touch: () => fill(input, 3600) };
}

hintWorks('missing-input', 'the input was left behind', async () => ({
  ...(await fileStream()),
  check: ({ findings }) => expect(findings.filter(({ severity }) => severity !== 'info')).toEqual([]),
}));

hintWorks('input-touched', 'the input was copied without its times', async () => {
  const situation = await fileStream();
  situation.touch();
  return situation;
});
