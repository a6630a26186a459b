import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inspect, migrate, rewrite } from '../../../src/index.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { codesOf, editFile, inspectQuery, NEW, OLD } from './folders.ts';

const TABLE = 'aaaaaaaa-0000-0000-0000-000000000000';
const deltaAt = (reservoirVersion: number) => ({ sourceVersion: 1, reservoirId: TABLE, reservoirVersion, index: -1 });

/** A stateless query with a batch for each offset, all committed. */
function queryOf(...offsets: object[]): string {
  const job = writeFiles(join(scratch(), 'job'), { metadata: `{"id":"${TABLE}"}` });
  for (const [batch, offset] of offsets.entries()) {
    writeFiles(job, { [`offsets/${batch}`]: `v1\n{}\n${JSON.stringify(offset)}`, [`commits/${batch}`]: 'v1\n{}' });
  }
  return job;
}

test('a Delta source goes on at the start of a batch that has not been committed', async () => {
  const location = queryOf(deltaAt(3733), deltaAt(3740));
  expect(await inspect({ location })).toMatchObject({ sources: [{ committedVersion: '3740' }] });
  rmSync(join(location, 'commits/1'));
  expect(await inspect({ location })).toMatchObject({ sources: [{ committedVersion: '3733', tableVersion: '3740' }] });
  expect((await ckptHere(['inspect', location])).stdout).toContain('goes on at version 3733');
});

test.for([
  [`${NEW}/a b/job`, `${NEW}/a b/job`],
  ['file:///mnt/job', 'file:/mnt/job'],
])('a move to %s rewrites the schema log of a Delta source', async ([as, printed]) => {
  const path = `schemas/_schema_log_${TABLE}/0`;
  const entry = (folder: string) => `v1\n{"dataSchemaJson":"{\\"a\\":1}","sourceMetadataPath":"${folder}/sources/0"}`;
  const source = writeFiles(queryOf(deltaAt(3)), { [path]: entry(`${OLD}/job`) });
  expect(codesOf(await inspect({ location: source, at: as }))).toEqual(['moved']);

  const destination = join(scratch(), 'moved');
  expect(await migrate({ source, destination, as })).toMatchObject({ status: 'done' });
  expect(readFileSync(join(destination, path), 'utf8')).toBe(entry(printed));
  expect(await rewrite({ location: destination, as })).toMatchObject({ changes: [] });
});

test('a mapped dbfs:/ address in an unknown source blocks', async () => {
  const source = queryOf({ seqNum: 3, lastInputPath: 'dbfs:/mnt/raw/in' });
  const map = [{ from: 'dbfs:/mnt/raw', to: 's3a://raw/data' }];
  const report = await migrate({ source, destination: join(scratch(), 'moved'), as: 'dbfs:/jobs/job', map });
  expect(codesOf(report)).toEqual(['opaque-reference']);
});

test('a query that uses one stream twice can be moved', async () => {
  const options = { source: samplePath('structured-union'), destination: join(scratch(), 'moved'), as: `${NEW}/job` };
  expect(await migrate(options)).toMatchObject({ status: 'done' });
});

test('a single hole before the newest offsets is a warning, and logs that skip many batches are not', async () => {
  const location = queryOf(...[0, 1, 2, 3, 4].map(deltaAt));
  const remove = (batch: number) => ['offsets', 'commits'].forEach((log) => rmSync(join(location, log, `${batch}`)));
  remove(3);
  expect(codesOf(await inspect({ location }), 'warning')).toEqual(['log-gap']);
  remove(1);
  expect(codesOf(await inspect({ location }), 'warning')).toEqual([]);
});

test.for([
  ['spark.sql.shuffle.partitions', /checkpoint fixes.*repartition/],
  ['spark.executor.cores', /--conf/],
] as [string, RegExp][])('--set %s says where that setting comes from', async ([key, hint]) => {
  await expect(rewrite({ location: copyOfSample('structured-kafka'), set: { [key]: '8' } })).rejects.toMatchObject({
    hint: expect.stringMatching(hint),
  });
});

test.for([
  ['[{},{}]', ['unreadable-log']],
  ['{"rows":3}', ['unreadable-log']],
  ['{}', []],
] as const)('a Kafka source whose newest offset is %s gets %j', async ([offset, codes]) => {
  const job = copyOfSample('structured-kafka');
  editFile(`${job}/offsets/5`, (text) => text.replace(/\{"rows".*/, offset));
  expect(codesOf(await inspectQuery(job))).toEqual(codes);
});
