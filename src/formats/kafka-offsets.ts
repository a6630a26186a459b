// Kafka positions as people pass them on: Spark's startingOffsets, or a table from one of Kafka's tools.
import { stripVTControlCharacters } from 'node:util';
import { CkptError } from '../support/errors.ts';
import { isTopicName, malformed, rowsOfTable, wholeNumber, type Row } from './kafka-table.ts';
import type { KafkaPosition } from './query/batch-logs.ts';
import { excerpt } from './query/log-text.ts';
import { decodeText, refuseAbsurd } from './text-file.ts';

export { isTopicName };

const LARGEST_OFFSET = 2n ** 63n - 1n;
const LARGEST_PARTITION = 2n ** 31n - 1n;
/** A partition takes up to four. */
const MOST_MARKS = 200_000;
const MARKDOWN_FENCE = /^[ \t]*(```|~~~)\w*[ \t]*$/gm;

export function keyOf({ topic, partition }: Pick<KafkaPosition, 'topic' | 'partition'>): string {
  return `${topic}-${partition}`;
}

function sorted(positions: readonly KafkaPosition[]): KafkaPosition[] {
  return positions.toSorted((a, b) => (a.topic === b.topic ? a.partition - b.partition : a.topic < b.topic ? -1 : 1));
}

export function formatStartingOffsets(positions: readonly KafkaPosition[]): string {
  const all = sorted(positions);
  const topics = [...new Set(all.map(({ topic }) => topic))].map((name) => {
    const offsets = all
      .filter(({ topic }) => topic === name)
      .map(({ partition, offset }) => `"${partition}":${offset}`);
    return `${JSON.stringify(name)}:{${offsets.join(',')}}`;
  });
  return `{${topics.join(',')}}`;
}

export function formatConsumerGroups(positions: readonly KafkaPosition[]): string[] {
  return sorted(positions).map(({ topic, partition, offset }) => {
    if (!isTopicName(topic)) throw new CkptError('malformed', `${excerpt(topic)} is not the name of a Kafka topic`);
    return `${topic},${partition},${offset}`;
  });
}

/** Read by pattern, since JSON.parse would round a large offset and hide a partition that stands twice. */
function rowsOfJson(text: string): Row[] {
  const plain = text
    .replace(/\\"|[“”„'‘’]/g, '"')
    .replace(/\s+/g, '')
    .replace(/^"+|(?<!")"+$/g, '');
  const offset = String.raw`"([^"]*)":"?([^,{}"]+)"?`;
  const topic = String.raw`"([^"]*)":\{((?:${offset},?)*)\}`;
  const topics = [...plain.matchAll(new RegExp(topic, 'g'))];
  if (plain.replace(/,\}$/, '}') !== `{${topics.map(([whole]) => whole).join(',')}}`)
    throw malformed('its JSON is cut short, or of another shape');
  return topics.flatMap(([, name = '', offsets = '']) =>
    [...offsets.matchAll(new RegExp(offset, 'g'))].map(([, partition = '', next = '']) => {
      return { topic: name, partition, offset: next };
    }),
  );
}

function positionOf(row: Row): KafkaPosition {
  const { topic } = row;
  const [partition, offset, logEnd] = [row.partition, row.offset, row.logEnd ?? ''].map(wholeNumber);
  if (!isTopicName(topic)) throw malformed(`${excerpt(topic)} is not the name of a topic`);
  if (partition === undefined || partition > LARGEST_PARTITION)
    throw malformed(`${excerpt(row.partition)} is not the number of a partition of ${topic}`);
  const subject = `the offset of partition ${partition} of ${topic} is ${excerpt(row.offset)}`;
  if (/^-[12]$/.test(row.offset)) {
    throw malformed(
      `${subject}, which stands for the latest or the earliest`,
      'A checkpoint holds the number itself. kafka-get-offsets prints it.',
    );
  }
  if (/^\d{1,3}[.,]000$/.test(row.offset))
    throw malformed(`${subject}, which could be thousands or decimals`, 'Write it with digits only.');
  if (offset === undefined || offset > LARGEST_OFFSET) {
    throw malformed(
      `${subject}, not a whole number`,
      'A spreadsheet rounds large numbers. Save the output of the Kafka tool itself.',
    );
  }
  if (logEnd !== undefined && offset > logEnd) {
    throw malformed(
      `${subject}, but the partition ends at ${logEnd}`,
      "That offset is probably another cluster's. If the group is still reading, stop it and describe it again.",
    );
  }
  return { topic, partition: Number(partition), offset: offset.toString() };
}

export function parseOffsetsFile(bytes: Buffer): KafkaPosition[] {
  const saved = decodeText(bytes).text;
  refuseAbsurd(saved, 'it', MOST_MARKS);
  const text = stripVTControlCharacters(saved)
    .replace(/[\u00a0\u202f]/g, ' ')
    .replace(/[\u200b\ufeff]/g, '')
    .replace(MARKDOWN_FENCE, '');
  // What stands above the JSON is a title or a comment.
  const json = text.search(/^[ \t"'‘“]{0,16}\{/m);
  const rows = json < 0 ? rowsOfTable(text) : rowsOfJson(text.slice(json));
  const positions = new Map<string, KafkaPosition>();
  for (const position of rows.map(positionOf)) {
    const { topic, partition, offset } = position;
    const other = positions.get(keyOf(position))?.offset ?? offset;
    if (other !== offset) {
      throw malformed(
        `partition ${partition} of ${topic} has two offsets, ${other} and ${offset}`,
        'Keep the lines of one consumer group.',
      );
    }
    positions.set(keyOf(position), position);
  }
  if (positions.size === 0) throw malformed('it holds no offset');
  return sorted([...positions.values()]);
}
