import { readdirSync, readFileSync, rmSync, statSync, truncateSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { inspect, migrate, repair } from '../../../src/index.ts';
import { DAMAGES } from '../../checkpoint/query/damages.ts';
import { entriesOf, fileLike, localQuery, type LocalQuery } from '../../checkpoint/query/folders.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, sampleNames, samplePath } from '../../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { hintWorks } from '../../hints/follow.ts';
import { codesOf, pathsLike } from '../sample.ts';

skipPauses();

const halve = (path: string) => truncateSync(path, statSync(path).size >> 1);
const requestFor = ({ checkpoint, output }: LocalQuery) => ({ location: checkpoint, sink: output });

/** With each output file dated as the log has it, which Git does not keep. */
async function datedQuery() {
  const query = await localQuery(scratch());
  const logs = ['9.compact', '10', '11'].map((name) =>
    readFileSync(join(query.output, '_spark_metadata', name), 'utf8'),
  );
  const date = (path: string, time: number) => utimesSync(path, time / 1000, time / 1000);
  const entries = logs.flatMap(entriesOf);
  for (const { path, modificationTime } of entries)
    date(decodeURIComponent(path.slice('file://'.length)), modificationTime);
  date(join(query.checkpoint, 'commits/11'), entries.at(-1).modificationTime + 100);
  return query;
}

test.for(sampleNames())('the sound sample %s is left as it is', async (sample) => {
  const location = copyOfSample(sample);
  const { json } = await ckptHere(['repair', location, '--json']);
  expect([json.status, json.steps, json.keptAt, readdirSync(dirname(location))]).toEqual([
    'done',
    [],
    null,
    ['checkpoint'],
  ]);
  expect(fingerprint(location)).toEqual(fingerprint(samplePath(sample)));
});

const BEYOND_REPAIR = /sources folder|last partition|schema file|output file/;
test.for(DAMAGES.filter(({ blocks }) => blocks))('$name is mended, or nothing is written', async ({ name, apply }) => {
  const query = await datedQuery();
  apply(query);
  const before = [query.checkpoint, query.output].map(fingerprint);
  const report = await repair(requestFor(query));
  expect(report.status, JSON.stringify(report.findings)).toBe(BEYOND_REPAIR.test(name) ? 'blocked' : 'done');
  if (report.status === 'blocked') return expect([query.checkpoint, query.output].map(fingerprint)).toEqual(before);
  const { resumable, nextBatch, sink } = await inspect({ ...requestFor(query), deep: true });
  // Each batch of the sample wrote one file.
  expect([resumable, sink.files]).toEqual([true, sink.lastBatch + 1]);
  expect([nextBatch - 1, nextBatch]).toContain(sink.lastBatch);
});

test('a torn snapshot costs no batch', async () => {
  const { checkpoint: location } = await localQuery(scratch());
  const snapshot = pathsLike(/0\/0\/\d+\.snapshot$/, location)
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
    .at(-1)!;
  halve(join(location, snapshot));
  expect(await repair({ location })).toMatchObject({ status: 'done', batch: 11, leftOut: [snapshot] });
});

test('a deleted log is rebuilt without the file of a batch that the checkpoint does not have', async () => {
  const query = await datedQuery();
  rmSync(join(query.output, '_spark_metadata'), { recursive: true });
  writeFiles(query.output, { 'group=odd/part-00000-later.parquet': 'rows' });
  expect((await repair(requestFor(query))).sink.unlogged).toEqual(['group=odd/part-00000-later.parquet']);
  expect(await inspect(requestFor(query))).toMatchObject({ resumable: true, sink: { files: 12, lastBatch: 11 } });
});

test('old entries are pruned, and another sink is merged in once', async () => {
  const [{ output }, other] = [await localQuery(scratch()), `${scratch()}/other`];
  await migrate({ source: output, destination: other });
  const [{ modificationTime }] = entriesOf(readFileSync(join(output, '_spark_metadata/10'), 'utf8'));
  await repair({ location: output, pruneBefore: modificationTime });
  expect(await inspect({ location: output })).toMatchObject({ resumable: true, files: 2, unloggedFiles: 10 });
  rmSync(
    join(
      output,
      pathsLike(/parquet$/, output).find(
        (path) =>
          !['10', '11'].some((log) =>
            readFileSync(join(output, '_spark_metadata', log), 'utf8').includes(path.slice(-40)),
          ),
      )!,
    ),
  );
  for (const steps of [1, 0]) expect((await repair({ location: output, merge: other })).steps).toHaveLength(steps);
  expect(await inspect({ location: output })).toMatchObject({ resumable: true, files: 12, unloggedFiles: 0 });
});

hintWorks('log-gap', "the times of a sink's files have been lost", async () => {
  const query = await localQuery(scratch());
  rmSync(join(query.output, '_spark_metadata/10'));
  return { args: ['repair', query.checkpoint, '--sink', query.output] };
});

hintWorks('replayed-output', 'only an older batch is whole', () => {
  const location = copyOfSample('structured-kafka');
  halve(join(location, 'state/0/0/6.delta'));
  return { args: ['repair', location], check: (report) => expect([report.batch, codesOf(report)]).toEqual([4, []]) };
});

hintWorks('missing-output', 'a retention job has deleted a file', async () => {
  const { output } = await localQuery(scratch());
  rmSync(fileLike(join(output, 'group=odd'), /parquet$/));
  return { args: ['inspect', output], check: ({ files }) => expect(files).toBe(11) };
});

hintWorks('missing-metadata', 'the id is known', () => {
  const location = copyOfSample('structured-kafka');
  const { id } = JSON.parse(readFileSync(join(location, 'metadata'), 'utf8'));
  rmSync(join(location, 'metadata'));
  return { args: ['inspect', location], fill: { QUERY_ID: id }, check: ({ queryId }) => expect(queryId).toBe(id) };
});

for (const name of [
  'a BOM in offsets/10',
  'a copy of the offsets under a padded number',
  'an old backup under a newer sink',
  'the newest delta under its temporary name',
]) {
  const { apply, blocks } = DAMAGES.find((damage) => damage.name === name)!;
  hintWorks(blocks, name, async () => {
    const query = await localQuery(scratch());
    apply(query);
    return { args: ['inspect', query.checkpoint, '--sink', query.output] };
  });
}
