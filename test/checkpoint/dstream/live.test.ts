import { expect, test } from 'vitest';
import { array, object, primitives } from '../../formats/java/build.ts';
import { field, parseJava, writeJava, type JavaObject } from '../../../src/formats/java/index.ts';
import { parseLog, writeLog } from '../../../src/formats/write-ahead-log.ts';
import { OLD, TestTree, verdict } from './trees.ts';

/** A job whose next completed batch cleans up every batch that the newest generation still needs. */
async function jobAboutToCleanUp() {
  const tree = TestTree.sample('java-window');
  const { records } = parseLog(tree.get(tree.metadataLog));
  const eventsOf = (record: Buffer) =>
    parseJava(record).nodes.flatMap((node) => (node.kind === 'primitives' ? [node.bytes] : []));
  const times = records.flatMap(eventsOf).flatMap((event) => field(parseJava(event).contents[0], 'time') ?? []);
  const cleanup = object('org.apache.spark.streaming.scheduler.BatchCleanupEvent', {
    times: array(times as JavaObject[]),
  });
  // The cleanup shares its record with the last event, as batching may have it.
  const events = [...eventsOf(records.at(-1)!), writeJava({ contents: [cleanup] })];
  const last = writeJava({ contents: [array(events.map((event) => primitives('[B', event)))] });
  return { tree, cleanUp: () => tree.files.set(tree.metadataLog, writeLog([...records.slice(0, -1), last])) };
}

/** Runs `change` once, just before the first read of a matching path. */
function beforeReading(tree: TestTree, pattern: RegExp, change: () => void) {
  tree.beforeOpen = (path) => {
    if (!pattern.test(path)) return;
    tree.beforeOpen = () => {};
    change();
  };
}

const copyOf = async (tree: TestTree) => TestTree.of((await tree.pin(true)).snapshot);

test('a cleanup that was logged after the pinned generation is dropped, and nothing else', async () => {
  const { tree, cleanUp } = await jobAboutToCleanUp();
  const { logs } = await tree.inspect();
  beforeReading(tree, /^receivedBlockMetadata/, cleanUp);
  const report = await (await copyOf(tree)).inspect({ at: OLD, deep: true });
  expect(verdict(report)).toEqual([]);
  expect(report.logs).toMatchObject({
    unprocessedRecords: logs.unprocessedRecords,
    replayedBlocks: logs.replayedBlocks,
  });
  // A plain copy of the same moment loses them.
  expect(verdict(await tree.inspect())).toEqual(['error missing-block']);
});

test('it holds one generation, nothing that Spark is writing or has done with, and every other file', async () => {
  const tree = TestTree.sample('pyspark-stateful');
  const state = await tree.newestState();
  const expected = [...tree.paths(/^(?!checkpoint-)/), tree.generations[0], 'notes.txt'].sort();
  const transient = ['temp', `${state}0/part-00000`, `${state}/.part-00001-attempt-0`, 'receivedData/0/log-1-2'];
  for (const path of [...transient, 'notes.txt']) tree.files.set(path, Buffer.from('x'));
  expect((await copyOf(tree)).paths(/./)).toEqual(expected);
});

test('state and logs that appear after the first listing are taken', async () => {
  const tree = TestTree.sample('pyspark-stateful');
  const [all, dataLog] = [new Map(tree.files), tree.dataLog];
  tree.files = new Map([...all].filter(([path]) => path.startsWith('checkpoint-')));
  tree.beforeOpen = (opened) => {
    tree.files = new Map([...all].filter(([path]) => path !== dataLog || !opened.startsWith('checkpoint-')));
  };
  expect(verdict(await (await copyOf(tree)).inspect({ at: OLD, deep: true }))).toEqual([]);
});

test('what it has pinned outlives its deletion', async () => {
  const tree = TestTree.sample('scala-kafka');
  const { snapshot } = await tree.pin(true);
  tree.remove('');
  expect(verdict(await (await TestTree.of(snapshot)).inspect({ at: OLD, deep: true }))).toEqual([]);
});

test('a generation that is being renamed gives way to the one before', async () => {
  const tree = TestTree.sample('pyspark-stateful');
  const [newest, next] = tree.generations;
  beforeReading(tree, /^checkpoint-/, () => tree.files.delete(newest));
  expect((await tree.pin(true)).startFiles).toEqual([[next]]);
});

test('a superseded RDD that vanishes leaves its folder', async () => {
  const tree = TestTree.sample('scala-kafka');
  const superseded = (await tree.inspect()).state.find(({ needed }) => !needed)!.path!;
  beforeReading(tree, /part-/, () => tree.remove(superseded));
  expect(verdict(await (await copyOf(tree)).inspect())).toEqual([]);
});

test.each(['state', 'receivedBlockMetadata', 'receivedData'])(
  'needed %s that vanishes as the job moves on asks for a new pin',
  async (what) => {
    const tree = TestTree.sample('pyspark-stateful');
    const prefix = what === 'state' ? await tree.newestState() : what;
    beforeReading(tree, what === 'receivedBlockMetadata' ? /^received/ : /^checkpoint-/, () => {
      tree.remove(prefix);
      tree.files.set('checkpoint-9999999999999', Buffer.alloc(0));
    });
    await expect(tree.pin(true)).rejects.toMatchObject({ code: 'not-found' });
  },
);

test('what is missing while the job stands still is damage', async () => {
  const tree = TestTree.sample('pyspark-stateful');
  tree.remove(await tree.newestState());
  expect(verdict(await (await tree.pin(true)).inspect({ at: OLD }))).toEqual(['error missing-state']);
});
