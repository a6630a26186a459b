import { expect, test } from 'vitest';
import { putSetting } from '../../../src/checkpoint/dstream/rewrite/settings.ts';
import { asObject, field, type Found } from '../../../src/formats/java/index.ts';
import { OLD, TestTree, verdict } from './trees.ts';

const STREAMING = 'spark.streaming.';
const set = (tree: TestTree, key: string, value: string) =>
  tree.rewrite({ address: OLD, set: { [STREAMING + key]: value } });

/** A field of the input stream, in each checkpoint file. */
async function copies(tree: TestTree, path: string) {
  const values = new Set<Found>();
  for (const file of tree.generations) {
    const { object } = (await tree.generation(file)).streams.at(-1)!;
    const found = path.split('.').reduce<Found>(field, object);
    values.add((asObject(found)?.descriptor.name as Found) ?? found);
  }
  return [...values];
}

const HALF = 0x3fe0000000000000n;

test.for([
  ['scala-kafka', 'kafka.maxRatePerPartition', '100', 'ppc.maxRate', 100n],
  ['scala-kafka', 'kafka.minRatePerPartition', '5', 'ppc.minRate', 5n],
  ['scala-kafka', 'backpressure.initialRate', '70', 'initialRate', 70n],
  ['pyspark-kafka-0.8', 'kafka.maxRatePerPartition', '100', 'maxRateLimitPerPartition', 100n],
  ['pyspark-kafka-0.8', 'kafka.maxRetries', '9', 'maxRetries', 9],
  ['scala-kafka-0.8', 'backpressure.pid.derived', '0.5', 'rateController.x.rateEstimator.derivative', HALF],
  ['scala-kafka-0.8', 'backpressure.pid.minRate', '0.5', 'rateController.x.rateEstimator.minRate', HALF],
] as const)(
  'in %s, %s=%s reaches %s, and --unset brings back the default',
  async ([sample, key, value, path, held]) => {
    const before = TestTree.sample(sample);
    const changed = await set(before, key, value);
    expect([verdict(changed), await copies(changed.tree, path)]).toEqual([[], [held]]);
    const back = await changed.tree.rewrite({ address: OLD, unset: [STREAMING + key] });
    expect(await copies(back.tree, path)).toEqual(await copies(before, path));
  },
);

test('backpressure is turned off, and may be set to what it is', async () => {
  const tree = TestTree.sample('scala-kafka-0.8');
  expect(verdict(await set(tree, 'backpressure.enabled', 'true'))).toEqual([]);
  const off = await set(tree, 'backpressure.enabled', 'false');
  expect([verdict(off), await copies(off.tree, 'rateController')]).toEqual([[], ['scala.None$']]);
});

test('a limit that is saved but not in force is put into force', async () => {
  const tree = TestTree.sample('scala-kafka');
  await tree.editGeneration((each) => putSetting(each, `${STREAMING}kafka.maxRatePerPartition`, '100'));
  const changed = await set(tree, 'kafka.maxRatePerPartition', '100');
  expect(await copies(changed.tree, 'ppc.maxRate')).toEqual([100n]);
});

test.for([
  ['scala-kafka', 'backpressure.enabled', 'true', 'maxRatePerPartition=RECORDS_PER_SECOND'],
  ['pyspark-stateful', 'backpressure.enabled', 'true', 'receiver.maxRate=RECORDS_PER_SECOND'],
  ['pyspark-kafka-0.8', 'kafka.minRatePerPartition', '5', 'does not have that setting'],
  ['scala-files', 'fileStream.minRememberDuration', '1h', 'forgotten files'],
  ['scala-files', 'sessionByKey.deltaChainThreshold', '5', 'saved state'],
])('in %s, %s=%s blocks, since Spark would ignore it', async ([sample, key, value, says]) => {
  const rewritten = await set(TestTree.sample(sample), key, value);
  expect(verdict(rewritten)).toEqual(['error fixed-setting']);
  expect(JSON.stringify(rewritten.findings)).toContain(says);
});

test.for([
  ['pyspark-stateful', 'receiver.maxRate'],
  ['pyspark-stateful', 'backpressure.initialRate'],
  ['scala-kafka', 'kafka.consumer.poll.ms'],
])('in %s, Spark reads %s anew', async ([sample, key]) => {
  expect(verdict(await set(TestTree.sample(sample), key, '100'))).toEqual([]);
});

test.for([
  ['kafka.maxRatePerPartition', '1,000'],
  ['backpressure.enabled', 'yes'],
])('%s=%s is refused', async ([key, value]) => {
  await expect(set(TestTree.sample('scala-kafka'), key, value)).rejects.toMatchObject({ code: 'usage' });
});
