import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { backup, copy, inspect, migrate, offsets, rewrite } from '../../../src/index.ts';
import { editFile } from '../../checkpoint/query/folders.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { codesOf, NEW } from '../sample.ts';

skipPauses();

const fileOf = (text: string) => `${writeFiles(scratch(), { offsets: text })}/offsets`;
const positionOf = async (location: string, more = {}) =>
  (await offsets({ location, ...more })).sources[0].startingOffsets;

test('a position is printed bare, from a folder, an archive or a backup', async () => {
  const [source, archive, repository] = [
    samplePath('structured-kafka'),
    `${scratch()}/job.tgz`,
    `${scratch()}/backups`,
  ];
  await copy({ source, destination: archive });
  await backup({ source, repository });
  for (const location of [source, archive, repository]) {
    const printed = async (format: string) =>
      (await ckptHere(['offsets', location, '--format', format, '--quiet'])).stdout;
    expect([await printed('starting-offsets'), await printed('consumer-groups')]).toEqual([
      '{"rows":{"0":6,"1":6}}\n',
      'rows,0,6\nrows,1,6\n',
    ]);
  }
  expect((await ckptHere(['offsets', source, '--batch', '1', '--json'])).json.sources[0].consumerGroups).toBe(
    'rows,0,2\nrows,1,2',
  );
});

test('a batch that is planned and not committed is where the query goes on, and new offsets drop it', async () => {
  const location = copyOfSample('structured-kafka');
  rmSync(`${location}/commits/5`);
  expect(await positionOf(location)).toBe('{"rows":{"0":5,"1":5}}');
  const report = await rewrite({ location, offsets: fileOf('rows,0,50\nrows,1,1\nrows,2,0\nother,0,3') });
  expect(report.steps[0]).toContain('Batch 5 was planned but not committed');
  expect(report.offsets.map(({ from, to }) => `${from} ${to}`)).toEqual(['5 50', '5 1', 'null 0']);
  expect(await positionOf(location)).toBe('{"rows":{"0":50,"1":1,"2":0}}');
  expect(await inspect({ location, deep: true })).toMatchObject({ resumable: true, nextBatch: 5, lastPlannedBatch: 4 });
});

test.for([
  ['structured-kafka', 'rows'],
  ['scala-kafka', 'words'],
  ['pyspark-kafka-0.8', 'words'],
])('%s fails over, and keeps its state', async ([sample, topic]) => {
  const [source, destination] = [samplePath(sample), `${scratch()}/new`];
  const wanted = '{"east":{"0":9007199254740993,"1":0}}';
  const flags = ['--as', NEW, '--topic', `${topic}=east`, '--offsets', fileOf(wanted), '--json'];
  const { code, json } = await ckptHere(['migrate', source, destination, ...flags]);
  expect([code, codesOf(json, 'warning'), await positionOf(destination)]).toEqual([0, [], wanted]);
  const stateOf = (folder: string) => Object.entries(fingerprint(folder)).filter(([path]) => /delta|part-/.test(path));
  expect(stateOf(destination)).toEqual(stateOf(source));
  expect(stateOf(source)).not.toEqual([]);

  const renamed = `${scratch()}/renamed`;
  expect(
    codesOf(await migrate({ source, destination: renamed, as: NEW, topics: { [topic]: 'east' } }), 'warning'),
  ).toEqual(['kafka-offsets']);
  expect(await positionOf(renamed)).toBe((await positionOf(source)).replace(topic, 'east'));
});

test.for([
  ['structured-kafka', { offsets: 'rows,0,1' }, 'lacks 1 partition of rows: 1'],
  ['scala-kafka', { offsets: 'east,0,1\neast,1,1' }, 'lacks 2 partitions of words'],
  ['scala-kafka', { offsets: 'words,0,1\nwords,1,1\nwords,2,1' }, 'does not know'],
  ['structured-kafka', { topics: { row: 'east' } }, 'does not read'],
  ['structured-files', { offsets: 'rows,0,1' }, 'no Kafka offsets'],
])('%s with %j is refused, even when forced', async ([sample, asked, cause]) => {
  const location = copyOfSample(sample);
  const request = { location, ...asked, offsets: asked.offsets && fileOf(asked.offsets), force: true };
  await expect(rewrite(request)).rejects.toThrow(cause);
  expect(fingerprint(location)).toEqual(fingerprint(samplePath(sample)));
});

test('a partition that the uncommitted batch is the first to read is not left out silently', async () => {
  const job = copyOfSample('structured-kafka');
  editFile(`${job}/offsets/5`, (text) => text.replace('"0":6}', '"0":6,"2":40}'));
  expect((await offsets({ location: job })).findings).toEqual([]);
  rmSync(`${job}/commits/5`);
  const { code, stdout, stderr } = await ckptHere(['offsets', job, '--format', 'consumer-groups']);
  expect([code, stdout.includes('rows,2'), stderr]).toEqual([0, false, expect.stringContaining('rows-2')]);
});
