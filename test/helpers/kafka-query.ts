import { writeFiles } from './scratch.ts';

/** Writes the checkpoint of a query without state that has read each topic's partitions up to these offsets. */
export function queryAt(folder: string, topics: Record<string, number[]>): string {
  const offsets = JSON.stringify(
    Object.fromEntries(Object.entries(topics).map(([topic, partitions]) => [topic, { ...partitions }])),
  );
  return writeFiles(folder, {
    metadata: '{"id":"6f1d3a52-7c1e-4b0a-9d55-2e8c4b7a1f03"}',
    'offsets/0': `v1\n{"batchWatermarkMs":0,"batchTimestampMs":${Date.now()},"conf":{}}\n${offsets}`,
    'commits/0': 'v1\n{"nextBatchWatermarkMs":0}',
    'sources/0/0': `\0v1\n${offsets.replace(/:\d+/g, ':0')}`,
  });
}
