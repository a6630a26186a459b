import { describe, expect, test } from 'vitest';
import { moveDStreamInKafka } from '../../../src/checkpoint/dstream/amend/offsets.ts';
import { kafkaStreams } from '../../../src/checkpoint/dstream/read/kafka.ts';
import { readMetadata } from '../../../src/checkpoint/dstream/read/metadata.ts';
import { asObject, asString, children, field, findAll, setField } from '../../../src/formats/java/index.ts';
import { parseOffsetsFile } from '../../../src/formats/kafka-offsets.ts';
import { object, string } from '../../formats/java/build.ts';
import { OLD, TestTree, verdict } from './trees.ts';

const SAMPLES = ['scala-kafka', 'scala-kafka-0.8', 'pyspark-kafka-0.8'];
const OF_0_8 = SAMPLES.slice(1);
/** The other topics of the Scala job for Kafka 0.8. */
const IDLE = 'clicks,0,7\nclicks,1,7\nviews,0,7\nviews,1,7\n';

async function moved(tree: TestTree, offsets: string | undefined, topics: Record<string, string> = {}) {
  const positions = offsets === undefined ? undefined : parseOffsetsFile(Buffer.from(IDLE + offsets));
  const metadata = await readMetadata((await tree.pin()).snapshot);
  const amendment = await moveDStreamInKafka(metadata, { positions, topics: new Map(Object.entries(topics)) });
  return { ...amendment, tree: await TestTree.of(amendment.snapshot) };
}

const streamOf = async (tree: TestTree, path?: string) => kafkaStreams(await tree.generation(path))[0].object;
const editStream = (tree: TestTree, edit) => tree.editGeneration((each) => edit(kafkaStreams(each)[0].object));

/** Pairs the keys and values of a map by their order in the file, whatever its class. */
async function wordsIn(tree: TestTree, name: string, path?: string) {
  const map = field(await streamOf(tree, path), name);
  const offsets = children(map).flatMap((each) => field(each, 'value') ?? []);
  return children(map)
    .filter((each) => field(each, 'topic'))
    .map((key, index) => `${asString(field(key, 'topic'))},${field(key, 'partition')},${offsets[index]}`)
    .filter((line) => !/^(clicks|views)/.test(line))
    .sort();
}

describe.each(SAMPLES)('%s', (sample) => {
  test('shows its brokers and offsets', async () => {
    const [source] = (await TestTree.sample(sample).inspect()).sources;
    expect(source).toMatchObject({ kind: 'kafka', description: 'b-1.events.kafka.internal:9092' });
    expect(source.offsets!.filter(({ topic }) => topic === 'words').map(({ until }) => until)).toEqual([3, 2]);
  });

  test('new offsets and a new topic reach the field at which Spark goes on', async () => {
    const { tree } = await moved(TestTree.sample(sample), 'east,0,9007199254740993\neast,1,0', { words: 'east' });
    expect(await wordsIn(tree, 'currentOffsets')).toEqual(['east,0,9007199254740993', 'east,1,0']);
    expect(verdict(await tree.inspect())).toEqual([]);
  });

  test('a new topic alone leaves the old one in no checkpoint file', async () => {
    const { tree } = await moved(TestTree.sample(sample), undefined, { words: 'east' });
    expect(await wordsIn(tree, 'currentOffsets')).toEqual(['east,0,3', 'east,1,2']);
    for (const path of tree.generations) {
      const { root } = await tree.generation(path);
      expect(findAll(root, (value) => asString(value) === 'words')).toEqual([]);
    }
  });

  test('a stream class that ckpt does not know is shown, and not edited', async () => {
    const tree = TestTree.sample(sample);
    await editStream(tree, ({ descriptor }) => (descriptor.name = 'com.vendor.DirectKafkaInputDStream'));
    expect((await tree.inspect()).sources[0].kind).toBe('kafka');
    await expect(moved(tree, 'words,0,1\nwords,1,1')).rejects.toThrow('does not know the fields of com.vendor');
    const rewritten = await tree.rewrite({ set: { 'spark.streaming.kafka.maxRatePerPartition': '5' } });
    expect(verdict(rewritten)).toEqual(['error fixed-setting']);
  });

  test('an edit that does not read back is refused', async () => {
    const tree = TestTree.sample(sample);
    await editStream(tree, (stream) => setField(stream, 'currentOffsets', object('com.vendor.Offsets', {})));
    await expect(moved(tree, 'words,0,1\nwords,1,1')).rejects.toThrow('in a form that ckpt does not know');
  });

  test('saved batches that an edit has left at odds with the position block, until offsets are given', async () => {
    const tree = TestTree.sample(sample);
    const old = field(await streamOf(tree), 'currentOffsets');
    const halfEdited = (await moved(tree, 'words,0,100\nwords,1,200')).tree;
    await editStream(halfEdited, (stream) => setField(stream, 'currentOffsets', old as never));
    expect((await halfEdited.inspect()).findings[0]).toMatchObject({ code: 'kafka-offsets', outcome: 'wrong-result' });
    expect(verdict(await (await moved(halfEdited, 'words,0,100\nwords,1,200')).tree.inspect())).toEqual([]);
  });

  test('the note on the catch-up offers a rate limit until there is one', async () => {
    const offer = async (tree: TestTree) =>
      (await tree.inspect()).findings.find(({ code }) => code === 'catch-up')!.fix?.command;
    const tree = TestTree.sample(sample);
    const [flag, pair] = (await offer(tree))!;
    const limited = await tree.rewrite({ address: OLD, set: { [pair.split('=')[0]]: '100' } });
    expect([flag, await offer(limited.tree)]).toEqual(['--set', undefined]);
  });
});

test.for(OF_0_8)('%s gets a partition that it would never find', async (sample) => {
  const { tree, steps } = await moved(TestTree.sample(sample), 'words,0,3\nwords,1,2\nwords,2,40');
  for (const name of ['currentOffsets', 'fromOffsets'])
    expect(await wordsIn(tree, name)).toEqual(['words,0,3', 'words,1,2', 'words,2,40']);
  expect(steps.at(-1)).toContain('Add partition 2 of words');
  const report = await tree.inspect();
  expect([verdict(report), report.sources[0].offsets!.at(-1)]).toEqual([
    [],
    { topic: 'words', partition: 2, from: 40, until: 40 },
  ]);
  await expect(moved(tree, 'words,0,3\nwords,1,2')).rejects.toThrow('lacks 1 partition');
});

test('a 0.8 stream whose batches name a topic that it does not look up would fail', async () => {
  const tree = TestTree.sample('pyspark-kafka-0.8');
  await editStream(tree, (stream) => {
    for (const key of findAll(field(stream, 'fromOffsets'), (each) => field(each, 'topic') !== undefined))
      setField(asObject(key)!, 'topic', string('old'));
  });
  expect((await tree.inspect()).findings[0]).toMatchObject({ code: 'kafka-offsets', outcome: 'fails' });
});

test("a topic is not renamed in a consumer strategy of the job's own", async () => {
  const tree = TestTree.sample('scala-kafka');
  await editStream(tree, (stream) => (asObject(field(stream, 'consumerStrategy'))!.descriptor.name = 'shop.Strategy'));
  await expect(moved(tree, undefined, { words: 'east' })).rejects.toThrow('where shop.Strategy keeps its topics');
});
