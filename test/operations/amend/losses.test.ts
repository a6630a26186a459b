// Changes whose result Spark would start on, and that lose or double rows all the same.
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { backup, inspect, migrate, repair, restore, rewind, rewrite, undo } from '../../../src/index.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { hintWorks } from '../../hints/follow.ts';
import { editFile, localQuery } from '../../checkpoint/query/folders.ts';
import { ModelCluster } from '../jobs/model-cluster.ts';
import { rowsIn } from '../jobs/model-query.js';

skipPauses();

const errorsOf = ({ findings }) => findings.filter(({ severity }) => severity === 'error').map(({ code }) => code);

function orders(batches = 4) {
  const cluster = new ModelCluster(batches);
  return {
    cluster,
    location: `${cluster.root}/orders/ck`,
    sink: `${cluster.root}/orders/out`,
    input: `${cluster.root}/inbox`,
  };
}

hintWorks('input-gone', 'cleanSource has archived the input', () => {
  const { cluster, location, sink, input } = orders();
  renameSync(`${input}/row 003.txt`, `${cluster.folder}/archived`);
  return {
    args: ['rewind', location, '--sink', sink, '--to-batch', '1'],
    byHand: {
      says: /Put the files back/,
      step: () => renameSync(`${cluster.folder}/archived`, `${input}/row 003.txt`),
    },
  };
});

hintWorks('input-rewound', 'the query that writes its input has been taken back', async () => {
  const { cluster, location, sink } = orders();
  await rewind({ location, sink, toBatch: 1 });
  return {
    args: ['inspect', `${cluster.root}/totals/out/_checkpoint`, '--sink', `${cluster.root}/totals/out`],
    check: () => expect(cluster.run().rowsAt(cluster.root)).toEqual(cluster.everyRowOnce),
  };
});

hintWorks('foreign-output', 'a rehearsal names the sink of the job that still runs', async () => {
  const { cluster, location, sink } = orders();
  const repository = `${cluster.folder}/backups`;
  await backup({ source: location, repository });
  cluster.feed().run();
  const flags = ['--sink', sink, '--rewind-sink'];
  return {
    args: ['restore', repository, `${cluster.folder}/rehearsal`, ...flags],
    byHand: { says: /restore to that folder with --replace/, step: () => expect(rowsIn(sink)).toEqual(cluster.rows) },
    after: ['restore', repository, location, '--replace', ...flags],
  };
});

test('a restore over the job needs the input of the batches that it takes out of the sink', async () => {
  const { cluster, location, sink, input } = orders();
  const repository = `${cluster.folder}/backups`;
  await backup({ source: location, repository });
  cluster.feed().run();
  rmSync(`${input}/row 004.txt`);
  const report = await restore({ repository, destination: location, replace: true, sink, rewindSink: true });
  expect(errorsOf(report)).toEqual(['input-gone']);
});

test('a restore writes anew what Spark has deleted of the log, and one undo brings the later batches back', async () => {
  const { cluster, location, sink } = orders(4);
  const repository = `${cluster.folder}/backups`;
  await backup({ source: location, repository });
  // Files are told apart by their times, which the kernel rounds.
  await new Promise((resolve) => setTimeout(resolve, 20));
  for (let batch = 4; batch < 12; batch++) cluster.feed().run();
  const first = new URL(JSON.parse(readFileSync(`${sink}/_spark_metadata/0`, 'utf8').split('\n')[1]).path);
  // The store's clock is behind the driver's.
  const early = statSync(first).mtimeMs / 1000 - 1;
  utimesSync(first, early, early);
  for (let batch = 0; batch < 9; batch++) rmSync(`${sink}/_spark_metadata/${batch}`);
  const before = fingerprint(sink);
  const report = await restore({ repository, destination: location, replace: true, sink, rewindSink: true });
  expect([report.status, rowsIn(sink)]).toEqual(['done', cluster.rows.slice(0, 4)]);
  const undone = await undo({ originals: report.sink!.keptAt! });
  expect(fingerprint(sink)).toEqual(before);
  expect(undone.findings).toContainEqual(expect.objectContaining({ code: 'sink-ahead', severity: 'warning' }));
});

test("the log of another query's sink is not cut", async () => {
  const [{ location }, { output: sink }] = [orders(2), await localQuery(scratch())];
  const before = fingerprint(sink);
  expect(errorsOf(await repair({ location, sink }))).toEqual(['foreign-output']);
  expect(errorsOf(await rewind({ location, sink, toBatch: 0 }))).toEqual(['foreign-output']);
  expect(fingerprint(sink)).toEqual(before);
});

test('a folder that batch writes fill gets no log', async () => {
  const { location } = orders();
  const sink = writeFiles(scratch(), { _SUCCESS: '', 'part-00000.txt': 'row' });
  expect(await repair({ location, sink })).toMatchObject({ status: 'done', sink: { keptAt: null } });
  expect(existsSync(`${sink}/_spark_metadata`)).toBe(false);
});

test('a sink that does not exist is no consent to run committed batches again', async () => {
  const location = copyOfSample('structured-kafka');
  rmSync(`${location}/state/0/0/6.delta`);
  expect(errorsOf(await repair({ location, sink: `${scratch()}/mistyped` }))).toContain('replayed-output');
});

test.for([
  ['new offsets', { 'o.csv': 'rows,0,900\nrows,1,900' }, {}],
  ['another topic', { 'o.csv': 'east.rows,0,2\neast.rows,1,2' }, { rows: 'east.rows' }],
] as const)('a rewind does not cross %s', async ([, files, topics]) => {
  const location = copyOfSample('structured-kafka');
  await rewrite({ location, offsets: `${writeFiles(scratch(), files)}/o.csv`, topics });
  expect((await rewind({ location })).targets.map(({ batch }) => batch)).toEqual([5]);
  await expect(rewind({ location, toBatch: 3 })).rejects.toMatchObject({
    code: 'refused',
    hint: expect.stringContaining('were changed at batch 5'),
  });
});

test('an undo takes back both folders from either originals, once, and only on top of what the change left', async () => {
  const { cluster, location, sink } = orders();
  utimesSync(`${location}/commits/3`, 1e9, 1e9);
  const state = () => [...[location, sink].map(fingerprint), statSync(`${location}/commits/3`).mtime];
  const before = state();
  const first = await rewind({ location, sink, toBatch: 2 });
  const second = await rewind({ location, sink, toBatch: 1 });
  await expect(undo({ originals: first.keptAt! })).rejects.toMatchObject({ code: 'refused' });
  await undo({ originals: second.keptAt! });
  await undo({ originals: first.sink!.keptAt! });
  expect(state()).toEqual(before);
  expect(await undo({ originals: first.keptAt! })).toMatchObject({ status: 'done', keptAt: null });

  const third = await rewind({ location, sink, toBatch: 1 });
  editFile(`${location}/metadata`, () => '{"id":"11111111-2222-3333-4444-555555555555"}');
  await expect(undo({ originals: third.keptAt! })).rejects.toMatchObject({ code: 'refused' });
  expect(rowsIn(sink)).toEqual(cluster.rows.slice(0, 2));
});

test('an undo blocks once the files that it would put back into the log have been deleted', async () => {
  const { location, sink } = orders();
  const report = await rewind({ location, sink, toBatch: 1 });
  for (const path of report.sink!.unlogged) rmSync(`${sink}/${path}`);
  expect(errorsOf(await undo({ originals: report.keptAt! }))).toEqual(['missing-output']);
});

test('an undo in a copy of the folders leaves the real ones alone', async () => {
  const { cluster, location, sink } = orders();
  const { keptAt } = await rewind({ location, sink, toBatch: 1 });
  cpSync(`${cluster.root}/orders`, `${cluster.root}/copy`, { recursive: true, preserveTimestamps: true });
  const before = fingerprint(`${cluster.root}/orders`);
  await undo({ originals: keptAt!.replace('/orders/', '/copy/') });
  expect(fingerprint(`${cluster.root}/orders`)).toEqual(before);
  expect(await inspect({ location: `${cluster.root}/copy/ck` })).toMatchObject({ nextBatch: 4 });
});

test('a file that arrives in a brought input after a precopy stays there', async () => {
  const { cluster, location, input } = orders();
  const move = {
    source: location,
    destination: `${cluster.next}/ck`,
    bring: [{ from: input, to: `${cluster.next}/in` }],
  };
  mkdirSync(`${cluster.next}/in`, { recursive: true });
  await migrate({ ...move, precopy: true });
  writeFiles(`${cluster.next}/in`, { 'today/arrived.txt': 'the only copy' });
  await migrate({ ...move, precopy: true });
  expect(await migrate(move)).toMatchObject({ status: 'done' });
  expect(readFileSync(`${cluster.next}/in/today/arrived.txt`, 'utf8')).toBe('the only copy');
});

test('a checkpoint that lies in a sink is rewritten when that sink is moved', async () => {
  const { cluster } = orders();
  const map = [{ from: `file://${cluster.root}/orders/out`, to: `file://${cluster.next}/orders/out` }];
  await migrate({ source: `${cluster.root}/orders/out`, destination: `${cluster.next}/orders/out` });
  const report = await migrate({
    source: `${cluster.root}/totals/out`,
    destination: `${cluster.next}/totals/out`,
    map,
  });
  expect(report.rewritten).toEqual(expect.arrayContaining(['_spark_metadata/3', '_checkpoint/sources/0/3']));
  expect(report.findings.filter(({ severity }) => severity !== 'info')).toEqual([]);
});
