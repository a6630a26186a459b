import type { PartitionLag } from '../../checkpoint/kafka/lag.ts';
import type { MirrorPlace } from '../../checkpoint/kafka/mirror.ts';
import { count } from '../../support/units.ts';
import { columns, section, styled } from './text.ts';

function table(title: string, header: string[], rows: string[][]): string[] {
  return section(title, rows.length > 0 ? columns([header, ...rows]) : []);
}

export function lagLines(partitions: readonly PartitionLag[] = []): string[] {
  const rows = partitions.map(({ topic, partition, offset, start, end, lag }) => {
    const fault = end === null ? 'gone' : Number(offset) > Number(end) ? 'past the end' : 'expired';
    return [
      topic,
      String(partition),
      start ?? '-',
      offset,
      end ?? '-',
      lag === null ? styled('red', fault) : String(lag),
    ];
  });
  return table('On the brokers', ['Topic', 'Partition', 'First', 'Next offset', 'End', 'Lag'], rows);
}

export function mirrorLines(places: readonly MirrorPlace[] = []): string[] {
  const rows = places.map(({ topic, mirrorTopic, partition, offset, mirrorOffset, exact, mayRepeat }) => [
    topic === mirrorTopic ? topic : `${topic} → ${mirrorTopic}`,
    String(partition),
    offset,
    mirrorOffset ?? '-',
    exact
      ? 'exact'
      : mirrorOffset === null
        ? styled('red', 'none')
        : styled('yellow', `${count(mayRepeat, 'record')} may repeat`),
  ]);
  return table('In the mirror', ['Topic', 'Partition', 'Source', 'Mirror', 'Place'], rows);
}
