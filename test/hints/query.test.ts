import { cpSync, readdirSync, readFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { DAMAGES } from '../checkpoint/query/damages.ts';
import { editFile, fileLike, localQuery, NEW, OLD } from '../checkpoint/query/folders.ts';
import { skipPauses } from '../helpers/clock.ts';
import { ckptHere } from '../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../helpers/samples.ts';
import { scratch, writeFiles } from '../helpers/scratch.ts';
import { hintWorks } from './follow.ts';
import { afterBackup, afterCopy, fresh, move } from './situations.ts';

skipPauses();

const kafka = () => copyOfSample('structured-kafka');
const remove = (folder: string, ...paths: string[]) => paths.forEach((path) => rmSync(join(folder, path)));

/** Edits a file of a sample. Following the hint puts the old text back. */
function editedByMistake(sample: string, path: string, edit: (text: string) => string, says: RegExp) {
  const folder = copyOfSample(sample);
  const original = readFileSync(join(folder, path));
  editFile(join(folder, path), edit);
  return { args: ['inspect', folder], byHand: { says, step: () => writeFileSync(join(folder, path), original) } };
}

hintWorks('log-gap', 'offsets are missing', () => afterBackup(kafka(), (folder) => remove(folder, 'offsets/4')));

hintWorks('missing-state', 'a delta is missing', () =>
  afterBackup(kafka(), (folder) => rmSync(join(folder, 'state/0/1'), { recursive: true })),
);

hintWorks('missing-metadata', 'the id is written anew', () => {
  const folder = kafka();
  const { id } = JSON.parse(readFileSync(join(folder, 'metadata'), 'utf8'));
  remove(folder, 'metadata');
  const step = (hint: string) => writeFiles(folder, { metadata: /\{.*\}/.exec(hint)![0].replace('<query id>', id) });
  return { args: ['inspect', folder], byHand: { says: /write \{"id"/, step } };
});

hintWorks('unreadable-log', 'an editor has added a byte-order mark', () =>
  editedByMistake('structured-kafka', 'offsets/5', (text) => `\ufeff${text}`, /without|BOM|mark/),
);

hintWorks('partition-mismatch', 'the number of partitions was edited', () =>
  editedByMistake(
    'structured-kafka',
    'offsets/5',
    (text) => text.replace(/(shuffle.partitions":")2/, '$18'),
    /back to "2"/,
  ),
);

hintWorks('kafka-offsets', 'an offset was set back', () =>
  editedByMistake('structured-kafka', 'offsets/5', (text) => text.replace(/"0":\d+/, '"0":0'), /edited by mistake/),
);

hintWorks('stray-file', 'a rollback by hand has left a snapshot', () => {
  const folder = kafka();
  cpSync(join(folder, 'state/0/0/6.delta'), join(folder, 'state/0/0/6.snapshot'));
  remove(folder, 'offsets/5', 'commits/5', 'offsets/4', 'commits/4');
  return { args: ['inspect', folder], about: /set back/ };
});

hintWorks('stray-file', 'a deleted batch has left its checksum', () => {
  const folder = writeFiles(kafka(), { 'offsets/.6.crc': 'crc' });
  const step = () => ckptHere(['rewrite', folder]);
  return { args: ['inspect', folder], byHand: { says: /ckpt rewrite/, step } };
});

hintWorks('older-spark', "Spark 2.4 has escaped the folder's name", () => {
  const parent = scratch();
  renameSync(kafka(), join(parent, 'my%252520job'));
  return { args: ['inspect', join(parent, 'my%252520job')], after: ['inspect', join(parent, 'my job')] };
});

hintWorks('foreign-reference', 'the input would stay on the old NameNode', () => ({
  args: ['migrate', samplePath('structured-files'), fresh(), '--as', 's3a://bucket/checkpoint', '-n'],
  fill: { NEW: 's3a://bucket/in' },
}));

hintWorks('opaque-reference', 'an unknown source names the old NameNode', () => ({
  args: move(writeFiles(copyOfSample('structured-files'), { 'sinks/own': `\0${OLD}/tables` })),
}));

hintWorks('input-mismatch', "the log spells the NameNode unlike the cluster's default", async () => {
  const folder = fresh();
  const at = `${NEW}/checkpoint`;
  await ckptHere(['migrate', samplePath('structured-files'), folder, '--as', 'hdfs://new-master/checkpoint']);
  const property = `<property><name>fs.defaultFS</name><value>${NEW}</value></property>`;
  const env = {
    HADOOP_CONF_DIR: writeFiles(scratch(), { 'core-site.xml': `<configuration>${property}</configuration>` }),
  };
  const step = (hint: string) =>
    ckptHere(['rewrite', folder, '--as', at, '--map', /--map (\S+)/.exec(hint)![1]], { env });
  return { args: ['inspect', folder, '--at', at], env, byHand: { says: /ckpt rewrite with --map/, step } };
});

hintWorks('not-checked', 'the sink was not named', async () => {
  const { checkpoint, output } = await localQuery(scratch());
  return { args: ['inspect', checkpoint, '--at', `file://${checkpoint}`], about: /sink/, fill: { OUTPUT: output } };
});

hintWorks('missing-input', 'the input was left behind', async () => {
  const [{ checkpoint, input }, old] = [await localQuery(scratch()), fresh()];
  renameSync(input, old);
  return { args: ['inspect', checkpoint], fill: { OLD_INPUT: old } };
});

hintWorks('input-touched', 'the input was copied without its times', async () => {
  const [{ checkpoint, input }, old] = [await localQuery(scratch()), fresh()];
  await ckptHere(['copy', '--plain', input, old]);
  const later = Date.now() / 1000 + 86_400 * 30;
  for (const name of readdirSync(input)) utimesSync(join(input, name), later, later);
  return { args: ['inspect', checkpoint], fill: { OLD_INPUT: old } };
});

hintWorks('missing-output', 'a copy lacks an output file', async () =>
  afterCopy((await localQuery(scratch())).output, (folder) => rmSync(fileLike(join(folder, 'group=odd'), /parquet$/))),
);

hintWorks('sink-ahead', 'the checkpoint is older than its sink', async () => {
  const query = await localQuery(scratch());
  const { checkpoint, output } = query;
  DAMAGES.find(({ name }) => name === 'an old backup under a newer sink')!.apply(query);
  const step = (hint: string) =>
    remove(join(output, '_spark_metadata'), .../move (.*) out of/.exec(hint)![1].split(', '));
  return {
    args: ['inspect', checkpoint, '--sink', output],
    byHand: { says: /_spark_metadata/, step },
    check: ({ resumable }) => expect(resumable).toBe(true),
  };
});
