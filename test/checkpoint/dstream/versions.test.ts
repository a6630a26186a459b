import { expect, test } from 'vitest';
import { OLD, TestTree, verdict } from './trees.ts';

async function withStorageLevel(serialVersionUID: bigint) {
  const tree = TestTree.sample('scala-kafka');
  await tree.editGeneration(({ java }) => {
    for (const node of java.nodes)
      if (node.kind === 'descriptor' && node.name.endsWith('.StorageLevel')) node.serialVersionUID = serialVersionUID;
  });
  return tree;
}

test.for([
  ['scala-kafka-0.8', '2.3 to 2.4'],
  ['scala-kafka', '3.2 to 3.5'],
  ['pyspark-4', '4.1 to 4.3'],
])('%s is of Spark %s', async ([sample, range]) => {
  expect((await TestTree.sample(sample).inspect()).job!.sparkVersion).toBe(range);
});

test('Spark 3.1 differs from 3.5 in one class, which is enough to block', async () => {
  const tree = await withStorageLevel(-7129085232398296159n);
  const on = (spark: string) => tree.inspect({ at: OLD, build: { spark } });
  expect((await on('3.1')).job!.sparkVersion).toBe('3.1');
  expect([verdict(await on('3.1')), verdict(await on('3.5'))]).toEqual([[], ['error incompatible-build']]);
});

test('an unknown build is not taken for a release', async () => {
  const report = await (await withStorageLevel(1n)).inspect({ at: OLD, build: { spark: '3.5' } });
  expect([report.job!.sparkVersion, verdict(report)]).toEqual(['3.0 or later', ['warning not-checked']]);
});
