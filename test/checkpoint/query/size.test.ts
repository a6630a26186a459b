import { expect, test } from 'vitest';
import { Snapshot } from '../../../src/checkpoint/folder/snapshot.ts';
import { structured } from '../../../src/checkpoint/query/index.ts';
import { partitionChart } from '../../../src/cli/render/chart.ts';
import { MIB } from '../../../src/support/units.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { samplePath } from '../../helpers/samples.ts';
import { standInSpark } from '../../operations/reshape/stand-in.ts';
import { codesOf, listed } from './folders.ts';

/** A sample whose listing gives the newest state file of each partition this many MiB. */
async function inspectSized(sample: string, newest: RegExp, sizes: number[]) {
  const { tree, entries } = await listed(samplePath(sample));
  const sized = entries.map((entry) =>
    newest.test(entry.path) ? { ...entry, size: sizes[Number(entry.path.split('/')[2])] * MIB } : entry,
  );
  return (await structured.pin(new Snapshot(tree, sized), { live: false })).inspect({});
}

test.each([
  [[1, 60], []],
  [[100, 200], []],
  [[20, 100], ['skewed-state']],
  [[300, 280], ['large-state']],
  [
    [300, 1],
    ['skewed-state', 'large-state'],
  ],
])('a default store with partitions of %j MiB gets the notes %j', async (sizes, codes) => {
  const report = await inspectSized('structured-kafka', /\/6\.delta$/, sizes);
  expect(codesOf(report, 'info').filter((code) => code.endsWith('-state'))).toEqual(codes);
  expect(report.state[0].partitionBytes.map((bytes) => Math.round(bytes / MIB))).toEqual(sizes);
});

test('the note on a large default store gives the command that moves it', async () => {
  const { findings } = await inspectSized('structured-kafka', /\/6\.delta$/, [300, 280]);
  const [, ...args] = findings.find(({ code }) => code === 'large-state')!.fix!.command;
  const { json } = await ckptHere([...args, '--dry-run', '--json'], { env: standInSpark().env });
  expect(json).toMatchObject({
    status: 'planned',
    steps: expect.arrayContaining([expect.stringMatching(/to RocksDB/)]),
  });
});

test('RocksDB holds its state off the heap', async () => {
  const report = await inspectSized('structured-4-changelog', /\/5_.*\.changelog$/, [300, 280]);
  expect([report.state[0].bytes > 500 * MIB, codesOf(report, 'info').includes('large-state')]).toEqual([true, false]);
});

test('the chart has a bar for each partition, or for the largest of several', () => {
  expect(partitionChart([0, 300, 700])).toEqual([
    '▁▄█  by partition',
    'smallest 0 B, median 300 B, largest 700 B (partition 2)',
  ]);
  const many = Array.from({ length: 200 }, (_, partition) => (partition === 197 ? 900 : 1));
  expect(partitionChart(many)[0]).toBe(`${'▁'.repeat(49)}█  4 partitions a bar`);
  expect([partitionChart([5]), partitionChart([0, 0])]).toEqual([[], []]);
});
