// A socket job, given the classes and fields that the source of the Kinesis connector has. None ran against Kinesis.
import { expect, test } from 'vitest';
import { isBlockInfo, editEvents } from '../../../src/checkpoint/dstream/read/block-log.ts';
import { renderDStream } from '../../../src/cli/render/dstream.ts';
import { asNumber, asObject, field, parseJava, setField, writeJava } from '../../../src/formats/java/index.ts';
import { withFields } from '../../../src/formats/java/with-fields.ts';
import { parseLog, writeLog } from '../../../src/formats/write-ahead-log.ts';
import { pinListing } from '../../../src/checkpoint/job/pin-listing.ts';
import { Snapshot } from '../../../src/checkpoint/folder/snapshot.ts';
import { safePointOf } from '../../../src/operations/backup/safe-point.ts';
import { array, object, string } from '../../formats/java/build.ts';
import { OLD, TestTree, verdict } from './trees.ts';

const KINESIS = 'org.apache.spark.streaming.kinesis';

function withRanges(event: Buffer): Buffer {
  const stream = parseJava(event);
  for (const info of stream.nodes.filter(isBlockInfo)) {
    const offset = asNumber(field(field(field(info, 'blockStoreResult'), 'walRecordHandle'), 'offset'));
    const range = object(`${KINESIS}.SequenceNumberRange`, {
      shardId: string('shardId-000000000001'),
      fromSeqNumber: string(`4959${offset}0`),
      toSeqNumber: string(`4959${offset}9`),
    });
    const value = object(`${KINESIS}.SequenceNumberRanges`, { ranges: array([range]) });
    setField(asObject(info)!, 'metadataOption', object('scala.Some', { value }));
  }
  return writeJava(stream);
}

async function kinesisJob({ ranges = true } = {}) {
  const tree = TestTree.sample('pyspark-stateful');
  await tree.editGeneration(({ streams }) => {
    const { descriptor, data } = streams.at(-1)!.object;
    descriptor.name = `${KINESIS}.KinesisInputDStream`;
    for (const [name, value] of Object.entries({ streamName: 'orders', checkpointAppName: 'order-totals' })) {
      descriptor.fields.push({ code: 'L', name, type: string('Ljava/lang/String;') });
      data.at(-1)!.values.push(string(value));
    }
  });
  const { records } = parseLog(tree.get(tree.metadataLog));
  const edited = records.flatMap((record) => editEvents(record, (_, bytes) => (ranges ? withRanges(bytes) : bytes)));
  tree.files.set(tree.metadataLog, writeLog(edited));
  return tree;
}

test('the shards are shown, and the verdict rests on the stream and on DynamoDB', async () => {
  const tree = await kinesisJob();
  const waiting = tree.get(tree.dataLog).length - parseLog(tree.get(tree.dataLog)).records.at(-1)!.length - 4;
  const report = await tree.inspect();
  expect(report.sources[0]).toMatchObject({
    description: 'Kinesis stream orders',
    shards: [
      { shard: 'shardId-000000000001', readAgainFrom: expect.stringMatching(/^4959\d+0$/), last: `4959${waiting}9` },
    ],
  });
  expect(renderDStream(report, false).join('\n')).toMatch(new RegExp(`shardId-000000000001 +last +4959${waiting}9`));
  expect(report.findings.flatMap(({ assumes }) => assumes ?? [])).toEqual([
    expect.stringMatching(/Kinesis still has the records of orders since .*DynamoDB table order-totals/),
  ]);
});

test('a lost data log blocks only where the blocks have no sequence numbers', async () => {
  const verdicts = [];
  for (const tree of [await kinesisJob(), await kinesisJob({ ranges: false })]) {
    tree.remove('receivedData');
    const report = await tree.inspect({ at: OLD, deep: true });
    verdicts.push([verdict(report), report.logs.lostBlocks]);
  }
  expect(verdicts).toEqual([
    [[], 0],
    [['error missing-block'], 1],
  ]);
});

test('a lost block log blocks, also where the receiver keeps no log', async () => {
  const tree = await kinesisJob();
  await tree.saveSettings({ 'spark.streaming.receiver.writeAheadLog.enable': 'false' });
  await tree.editGeneration(({ root }) => {
    const graph = asObject(field(root, 'graph'))!;
    setField(graph, 'zeroTime', withFields(asObject(field(graph, 'zeroTime'))!, { millis: 0n }));
  });
  tree.remove('receivedData');
  expect(verdict(await tree.inspect())).toEqual([]);
  tree.remove('receivedBlockMetadata');
  expect(verdict(await tree.inspect())).toEqual(['error missing-block']);
});

test('a backup asks for input to be sent again for a socket, and not for Kinesis or Kafka', async () => {
  const points = [];
  for (const tree of [TestTree.sample('pyspark-stateful'), await kinesisJob(), TestTree.sample('scala-kafka')])
    points.push(await safePointOf((await pinListing(await Snapshot.of(tree), false)).checkpoint!));
  const time = expect.any(Number);
  expect(points).toEqual([{ safeUpTo: time, resendFrom: time }, { safeUpTo: time }, { safeUpTo: time }]);
});
