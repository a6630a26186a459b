// The logs are real ones, of three batches each: test/cluster/query/record-formats.ts made them.
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readTable } from '../../../src/checkpoint/output/tables/index.ts';
import { bitFlips, seeded } from '../../formats/damage.ts';
import { samplePath } from '../../helpers/samples.ts';
import { writeFiles } from '../../helpers/scratch.ts';
import { editFile, fileLike, treeAt } from '../query/folders.ts';
import { copyOfTable, keepOnly, queryIdOf } from './recorded.ts';

const OTHER_QUERY = 'aaaaaaaa-0000-0000-0000-000000000000';

async function read(folder: string, queryId: string | undefined) {
  const list = () => Promise.reject(new Error('The data files were listed'));
  return readTable({ ...(await treeAt(folder)), list }, queryId);
}

test.for(['file-sink', 'structured-kafka', 'nothing'])('%s is no table', async (name) => {
  expect(await read(samplePath(name), OTHER_QUERY)).toBeUndefined();
});

describe('Delta', () => {
  const id = queryIdOf('delta');

  test.for([
    ['its commits', /^\d+\.json$/],
    ['a checksum', /3\.crc$/],
    ['a JSON checkpoint', /checkpoint/],
  ] as [string, RegExp][])('tells the last batch by %s alone', async ([, kept]) => {
    const table = keepOnly(copyOfTable('delta'), '_delta_log', kept);
    expect(await read(table, id)).toMatchObject({ kind: 'delta', owner: 'this', lastBatch: 2 });
    expect(await read(table, OTHER_QUERY)).toMatchObject({ owner: 'other', lastBatch: undefined });
  });

  test('reads a compaction, where a later action wins, behind the commits of others', async () => {
    const table = copyOfTable('delta');
    const name = (version: number) => String(version).padStart(20, '0');
    const commits = [1, 2, 3].map((version) => readFileSync(join(table, `_delta_log/${name(version)}.json`), 'utf8'));
    writeFiles(keepOnly(table, '_delta_log', /^$/), {
      [`_delta_log/${name(1)}.${name(3)}.compacted.json`]: commits.join(''),
    });
    for (let version = 4; version < 40; version++)
      writeFiles(table, { [`_delta_log/${name(version)}.json`]: '{"add":{}}' });
    expect(await read(table, id)).toMatchObject({ lastBatch: 2 });
  });

  test.for([
    ['a gap in its log', '00000000000000000005.json', /Parquet/],
    ['a newer Parquet checkpoint', '00000000000000000010.checkpoint.parquet', /Parquet/],
    ['a staged commit', '_staged_commits/00000000000000000004.a.json', /catalog/],
  ] as [string, string, RegExp][])('takes no older batch for the last after %s', async ([, name, reason]) => {
    const table = writeFiles(copyOfTable('delta'), { [`_delta_log/${name}`]: '{}' });
    expect(await read(table, id)).toMatchObject({ lastBatch: undefined, unchecked: expect.stringMatching(reason) });
  });
});

test.for([
  ['delta-by-name', 'orders'],
  ['hudi', 'default_single_writer'],
  ['hudi-0', 'default_single_writer'],
])('%s remembers its batches as %s', async ([name, writer]) => {
  expect(await read(copyOfTable(name), queryIdOf(name))).toMatchObject({
    owner: 'unknown',
    lastBatch: undefined,
    namedWriters: new Map([[writer, 2]]),
  });
});

describe('Iceberg', () => {
  const id = queryIdOf('iceberg');
  const NEWEST = 'metadata/v4.metadata.json';
  const snapshotIds = (table: string) => [
    ...new Set(
      readFileSync(join(table, NEWEST), 'utf8')
        .split('"snapshots"')[1]
        .match(/(?<="snapshot-id" ?: ?)\d+/g),
    ),
  ];
  function edited(edit: (text: string, ids: string[]) => string): string {
    const table = copyOfTable('iceberg');
    editFile(join(table, NEWEST), (text) => edit(text, snapshotIds(table)));
    return table;
  }
  const standingAt = (text: string, snapshot: string) =>
    text.replace(/("current-snapshot-id" ?: ?)\d+/, `$1${snapshot}`);

  test('names the very snapshot to roll back to', async () => {
    const folder = copyOfTable('iceberg');
    const table = (await read(folder, id))!;
    expect(table).toMatchObject({ kind: 'iceberg', owner: 'this', lastBatch: 2 });
    expect(table.remedy(1)).toContain(`rollback_to_snapshot('<table>', ${snapshotIds(folder)[0]})`);
    expect(table.remedy(0)).toMatch(/no snapshot from before batch 0.*new UUID/);
    expect(await read(folder, OTHER_QUERY)).toMatchObject({ owner: 'other', lastBatch: undefined });
  });

  test('forgets the batches after a rollback', async () => {
    expect(
      await read(
        edited((text, ids) => standingAt(text, ids[0])),
        id,
      ),
    ).toMatchObject({ lastBatch: 0 });
    expect(
      await read(
        edited((text) => standingAt(text, '-1')),
        id,
      ),
    ).toMatchObject({ lastBatch: -1 });
  });

  test('warns that a rollback takes back the commits of others', async () => {
    const table = edited((text) => text.replace(new RegExp(`(.*)${id}`, 's'), `$1${OTHER_QUERY}`));
    expect((await read(table, id))!.remedy(1)).toContain('also takes back 1 commit of other writers');
  });

  test('does not take batches on a branch for lost', async () => {
    const table = edited((text) => standingAt(text, '-1').replace('"main"', '"audit"'));
    expect(await read(table, id)).toMatchObject({ lastBatch: undefined, unchecked: expect.stringContaining('audit') });
  });

  test('reads the gzipped metadata of a catalog, unless two files claim one version', async () => {
    const table = copyOfTable('iceberg');
    writeFileSync(join(table, 'metadata/00010-ab-12.gz.metadata.json'), gzipSync(readFileSync(join(table, NEWEST))));
    rmSync(join(table, NEWEST));
    expect(await read(table, id)).toMatchObject({ lastBatch: 2 });
    renameSync(join(table, 'metadata/v3.metadata.json'), join(table, 'metadata/00010-cd-34.metadata.json'));
    expect(await read(table, id)).toMatchObject({
      lastBatch: undefined,
      unchecked: expect.stringContaining('catalog'),
    });
  });
});

test.for([
  ['delta', '_delta_log', /3\.crc$/],
  ['delta', '_delta_log', /checkpoint/],
  ['iceberg', 'metadata', /^v4/],
  ['hudi', '.hoodie/timeline', /commit$/],
] as [string, string, RegExp][])('flipped bits in the log of %s leave it a table', async ([name, log, kept]) => {
  const table = keepOnly(copyOfTable(name), log, kept);
  const file = fileLike(join(table, log), kept);
  for (const damaged of fc.sample(bitFlips(readFileSync(file)), seeded(60))) {
    writeFileSync(file, damaged);
    expect((await read(table, queryIdOf(name)))?.remedy(1)).toEqual(expect.any(String));
  }
});
