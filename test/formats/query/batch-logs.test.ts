import { expect, test } from 'vitest';
import { describeOffset, parseCommittedBatch, parsePlannedBatch } from '../../../src/formats/query/batch-logs.ts';

test.each([
  ['{"logOffset":7}', { type: 'files', logOffset: 7 }],
  [
    '{"t.1":{"0":9007199254740993},"logOffset":{"12":0}}',
    {
      type: 'kafka',
      partitions: [
        { topic: 't.1', partition: 0, offset: '9007199254740993' },
        { topic: 'logOffset', partition: 12, offset: '0' },
      ],
    },
  ],
  [
    '{"sourceVersion":1,"reservoirId":"a-1","reservoirVersion":42,"index":-1,"isStartingVersion":false}',
    { type: 'delta', tableId: 'a-1', tableVersion: '42', index: '-1' },
  ],
  ['{"metadata":{"streamName":"s","batchId":"3"},"shardId-0":{"iteratorType":"LATEST"}}', { type: 'unknown' }],
  ['17', { type: 'unknown' }],
  ['{}', { type: 'unknown' }],
])('the offset %s is told by its shape', (offset, described) => {
  expect(describeOffset(offset)).toEqual(described);
});

test('the oldest offsets and commits, which have no metadata, are read', () => {
  expect(parsePlannedBatch(Buffer.from('v1\n\n-\n3'))).toEqual({
    watermark: 0,
    time: 0,
    settings: {},
    sources: [{ offset: undefined }, { offset: '3' }],
  });
  expect(parseCommittedBatch(Buffer.from('v1'))).toEqual({ version: 1, nextWatermark: 0, stateIds: new Map() });
});

test('version 2 of the offsets names its sources', () => {
  expect(parsePlannedBatch(Buffer.from('v2\n{}\nclicks:{"logOffset":1}\nviews:-'))).toMatchObject({
    sources: [
      { name: 'clicks', offset: '{"logOffset":1}' },
      { name: 'views', offset: undefined },
    ],
  });
});

test.each([
  ['v1\n{"batchWatermarkMs":0}', 'ends before its offsets'],
  ['v1\n{"batchWater\n3', 'has no valid JSON on line 2'],
  ['v1\n{}\n{"logOff', 'has a torn offset on line 3'],
  ['v2\n{}\n3', 'names no source on line 3'],
])('the offsets %j are faulty', (text, reason) => {
  expect(parsePlannedBatch(Buffer.from(text))).toMatchObject({ reason });
});
