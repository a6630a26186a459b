import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Checkpoint } from '../../../src/checkpoint/kinds/checkpoint.ts';
import type { Snapshot } from '../../../src/checkpoint/folder/snapshot.ts';
import { structured } from '../../../src/checkpoint/query/index.ts';
import { fileSink } from '../../../src/checkpoint/sink/index.ts';
import { copyOfSample, sampleNames, samplePath } from '../../helpers/samples.ts';
import { writeFiles } from '../../helpers/scratch.ts';
import { codesOf, listed, pin } from './folders.ts';

const QUERIES = sampleNames().filter((name) => name.startsWith('structured-'));

const namesIn = ({ snapshot }: Checkpoint, folder: string) =>
  snapshot.files.flatMap(({ path }) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : []));

const without = (snapshot: Snapshot, pattern: RegExp) => snapshot.edit({ omit: ({ path }) => pattern.test(path) });

describe('a running query', () => {
  test.each(QUERIES)('%s is whole when cut down to one batch', async (name) => {
    const [stopped, running] = [await pin(structured, samplePath(name)), await pin(structured, samplePath(name), true)];
    const [before, after] = [await stopped.inspect({ deep: true }), await running.inspect({ deep: true })];
    expect(after).toEqual(before);
    expect(running.position).toEqual({ batch: before.lastCommittedBatch, time: Date.parse(before.batchTime!) });
  });

  test('keeps the next batch’s offsets and state, and nothing later, older or unfinished', async () => {
    const copy = writeFiles(copyOfSample('structured-kafka'), {
      'state/0/0/.7.delta.5c1f.TID7.tmp': '',
      'state/0/0/.1.delta.crc': '',
      'offsets/.6.5c1f.tmp': '',
    });
    const listing = without(await listed(copy), /^commits\/[45]$/);
    const pinned = await structured.pin(listing, { live: true });
    expect(pinned.position?.batch).toBe(3);
    expect([namesIn(pinned, 'offsets'), namesIn(pinned, 'commits'), namesIn(pinned, 'state/0/0')]).toEqual([
      ['2', '3', '4'],
      ['2', '3'],
      ['4.snapshot', '5.delta', '_metadata/schema'],
    ]);
    expect((await structured.pin(listing, { live: false })).snapshot.entries).toEqual(listing.entries);
  });

  test('takes a source’s log up to the planned batch, though it has been compacted since', async () => {
    const listing = without(await listed(samplePath('structured-files')), /^commits\/(7|8|9|1\d)$/);
    const pinned = await structured.pin(listing, { live: true });
    expect(namesIn(pinned, 'sources/0')).toEqual(['0', '1', '2', '3', '4', '5', '6', '7']);
    expect(codesOf(await pinned.inspect({}))).toEqual([]);
  });

  test('keeps the checksum of each state file that it keeps', async () => {
    const names = namesIn(await pin(structured, samplePath('structured-4-changelog'), true), 'state/0/0');
    const versions = names.filter((name) => /^\d/.test(name));
    expect(versions.filter((name) => name.endsWith('.crc'))).toHaveLength(versions.length / 2);
    expect(versions.some((name) => name.startsWith('1_'))).toBe(false);
  });

  test('is listed again when the listing shows a commit before its state, but real damage is a finding', async () => {
    const copy = copyOfSample('structured-rocksdb');
    const raced = await structured.pin(without(await listed(copy), /0\/1\/3\.zip$/), { live: true });
    expect(codesOf(await raced.inspect({}))).toEqual([]);
    rmSync(join(copy, 'state/0/1/3.zip'));
    expect(codesOf(await (await pin(structured, copy, true)).inspect({}))).toEqual(['missing-state']);
  });

  test('is not taken to be behind its sink because it went on meanwhile', async () => {
    const earlier = without(await listed(samplePath('structured-files')), /^(offsets|commits)\/1[01]$/);
    const report = await (
      await structured.pin(earlier, { live: false })
    ).inspect({ sink: await listed(samplePath('file-sink')), running: true });
    expect([report.nextBatch, report.sink?.lastBatch, codesOf(report)]).toEqual([10, 11, []]);
  });

  test('keeps the offsets that it read, whatever happens to the file', async () => {
    const copy = copyOfSample('structured-kafka');
    const { snapshot } = await pin(structured, copy, true);
    rmSync(join(copy, 'offsets/5'));
    expect(await snapshot.read('offsets/5', 2 ** 20)).toEqual(
      readFileSync(join(samplePath('structured-kafka'), 'offsets/5')),
    );
  });
});

test('a growing sink is taken at its listed log, with the files of those batches alone', async () => {
  const listing = without(await listed(samplePath('file-sink')), /^_spark_metadata\/11$|^group=odd\//);
  const pinned = await fileSink.pin(listing, { live: true });
  expect(pinned.snapshot.files.filter(({ path }) => path.endsWith('.parquet'))).toHaveLength(11);
  expect(await pinned.inspect({})).toMatchObject({ lastBatch: 10, files: 11, missingFiles: 0 });
});

test.each([
  ['structured-files', structured],
  ['file-sink', fileSink],
] as const)('no part of the start files of %s passes for a whole', async (name, kind) => {
  const { snapshot, startFiles } = await kind.pin(await listed(samplePath(name)), { live: false });
  const order = startFiles.flat();
  expect(order.length).toBeGreaterThan(10);
  for (let written = 0; written < order.length; written++) {
    const unwritten = new Set(order.slice(written));
    const part = await kind.pin(snapshot.edit({ omit: ({ path }) => unwritten.has(path) }), { live: false });
    expect(codesOf(await part.inspect({})), `after ${written} files`).not.toEqual([]);
  }
});
