import { describe, expect, test } from 'vitest';
import { giveUpBlocks } from '../../../src/checkpoint/dstream/amend/give-up.ts';
import { neededBlocks } from '../../../src/checkpoint/dstream/read/block-log.ts';
import { scanDataLog } from '../../../src/checkpoint/dstream/read/data-logs.ts';
import { readMetadata } from '../../../src/checkpoint/dstream/read/metadata.ts';
import { OLD, TestTree, verdict } from './trees.ts';

const metadataOf = async (tree: TestTree) => readMetadata((await tree.pin()).snapshot);

async function blocksOf(tree: TestTree) {
  const { log, loaded } = await metadataOf(tree);
  return neededBlocks(log, loaded!.blocksFrom).map(({ block }) => block);
}

async function givenUp(tree: TestTree) {
  const amendment = await giveUpBlocks(await metadataOf(tree), true);
  const after = await TestTree.of(amendment.snapshot);
  return { ...amendment, after, verdict: verdict(await after.inspect({ at: OLD, deep: true })) };
}

// Scala 2.11, 2.12 and 2.13 each write a batch's blocks in their own way.
describe.each(['pyspark-2.4', 'java-window', 'pyspark-4'])('in %s', (sample) => {
  test('a cut block is given up only when that is accepted', async () => {
    const tree = TestTree.sample(sample);
    const before = await blocksOf(tree);
    tree.cut(tree.dataLog, -3);
    const metadata = await metadataOf(tree);
    const asked = await giveUpBlocks(metadata, false);
    expect(asked.snapshot).toBe(metadata.snapshot);
    expect(asked.findings).toMatchObject([{ severity: 'error', fix: { command: ['--drop-missing'] } }]);

    const { steps, after, verdict } = await givenUp(tree);
    expect(steps).toEqual([`Give up 1 block (1 record) that ${tree.dataLog} no longer holds.`]);
    expect([verdict, await blocksOf(after)]).toEqual([[], before.slice(0, -1)]);
    expect((await givenUp(after)).steps).toEqual([]);
  });

  test('the blocks of batches are given up as well', async () => {
    const tree = TestTree.sample(sample);
    // The oldest checkpoint file needs every block.
    for (const path of tree.generations.slice(0, -1)) tree.files.delete(path);
    const before = await metadataOf(tree);
    expect(neededBlocks(before.log, before.loaded!.blocksFrom).some(({ time }) => time < Infinity)).toBe(true);
    tree.remove('receivedData');
    const { after } = await givenUp(tree);
    expect(await blocksOf(after)).toEqual([]);
    expect([...(await metadataOf(after)).log.batches.keys()]).toEqual([...before.log.batches.keys()]);
  });
});

test('damage to one block costs none of the later ones, however the log is read', async () => {
  const tree = TestTree.sample('java-window');
  const [first, ...later] = await blocksOf(tree);
  expect(later).not.toEqual([]);
  const bytes = Buffer.from(tree.get(tree.dataLog)).fill(0, first.segment!.offset, first.segment!.offset + 8);
  for (const size of [1, 3, 5, bytes.length]) {
    const chunks = (async function* () {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    })();
    expect((await scanDataLog(tree.dataLog, [first, ...later], chunks)).lost).toEqual([first]);
  }
  tree.files.set(tree.dataLog, bytes);
  const { after, verdict } = await givenUp(tree);
  expect([verdict, await blocksOf(after), after.get(tree.dataLog)]).toEqual([[], later, bytes]);
});
