import { formatAddress, parseAddress } from '../../../formats/address.ts';
import { asNumber, asString, field } from '../../../formats/java/index.ts';
import { keyOf } from '../../../formats/kafka-offsets.ts';
import type { Generation } from './generation.ts';
import { isStreamOfClass, streamIdOf, type Stream } from './graph.ts';
import type { DStreamSource, KafkaOffset } from '../report.ts';
import { brokersOf, isKafkaStream, offsetsIn, offsetsOfBatch } from './kafka.ts';
import { isKinesisStream } from './kinesis.ts';
import { stringsIn } from './scala.ts';

/** A stream that watches a folder. It knows each file of its recent batches by the text of its address. */
export interface FileStream {
  stream: Stream;
  /** As the job spelled it; it may be a pattern. */
  directory: string;
  /** The part of that before any wildcard. */
  folder: string;
  files: { uri: string; time: number }[];
}

export function fileStreamsOf({ streams }: Pick<Generation, 'streams'>): FileStream[] {
  return streams
    .filter((stream) => isStreamOfClass(stream, 'FileInputDStream'))
    .map((stream) => {
      const directory = asString(field(stream.object, 'directory')) ?? '';
      const folder = directory.replace(/\/[^/]*[*?[{].*/s, '').replace(/(?<=[^:/])\/+$/, '');
      return { stream, directory, folder, files: filesOf(stream) };
    });
}

/** The files of recent batches, each with the time of its batch. */
export function rememberedFiles(generation: Generation): FileStream['files'] {
  return fileStreamsOf(generation).flatMap(({ files }) => files);
}

/** The folder as Spark lists it, and so as it must stand before each remembered file. Undefined if nothing tells. */
export function listedAs(folder: string, defaultFileSystem: string | undefined): string | undefined {
  const address = parseAddress(folder);
  if (!address) return undefined;
  const path = address.path.replace(/\/{2,}/g, '/');
  const isOpen = address.authority === '' && ['', 'hdfs'].includes(address.scheme);
  return isOpen ? defaultFileSystem && defaultFileSystem + path : formatAddress({ ...address, path });
}

function filesOf({ saved }: Stream): { uri: string; time: number }[] {
  return saved.flatMap(({ time, value }) => stringsIn(value).map((uri) => ({ uri, time })));
}

/** A partition that `--offsets` has added is in no batch yet. */
function kafkaOffsets(stream: Stream): KafkaOffset[] {
  const newest = stream.saved.at(-1)?.value;
  const starts = new Map(offsetsOfBatch(newest, 'start').map((each) => [keyOf(each), each.offset]));
  const ends = [...offsetsOfBatch(newest, 'end'), ...offsetsIn(stream, 'currentOffsets')];
  return [...new Map(ends.map((each) => [keyOf(each), each]))]
    .map(([key, { topic, partition, offset }]) => {
      return { topic, partition, from: Number(starts.get(key) ?? offset), until: Number(offset) };
    })
    .sort((left, right) => left.topic.localeCompare(right.topic) || left.partition - right.partition);
}

function describe(stream: Stream): Omit<DStreamSource, 'streamId' | 'node'> {
  const { object, type } = stream;
  if (isStreamOfClass(stream, 'FileInputDStream')) {
    const description = asString(field(object, 'directory')) ?? type;
    return { kind: 'files', description, rememberedFiles: filesOf(stream).length };
  }
  if (isKafkaStream(stream)) {
    return { kind: 'kafka', description: brokersOf(stream) ?? type, offsets: kafkaOffsets(stream) };
  }
  if (!isStreamOfClass(stream, 'ReceiverInputDStream')) return { kind: 'other', description: type };
  if (isKinesisStream(stream))
    return { kind: 'receiver', description: `Kinesis stream ${asString(field(object, 'streamName')) ?? ''}` };
  const [host, port] = [asString(field(object, 'host')), asNumber(field(object, 'port'))];
  const receiver = field(object, 'receiver');
  const name = typeof receiver === 'object' && receiver?.kind === 'object' ? receiver.descriptor.name : type;
  return { kind: 'receiver', description: host === undefined || port === undefined ? name : `${host}:${port}` };
}

export function sourcesOf({ streams }: Generation): DStreamSource[] {
  return streams
    .filter((stream) => isStreamOfClass(stream, 'InputDStream'))
    .map((stream) => ({ streamId: streamIdOf(stream), node: stream.id, ...describe(stream) }))
    .sort((left, right) => left.streamId - right.streamId);
}

/** Kinesis' receiver logs each block's sequence numbers, and Spark reads the block from the stream again. */
export function replaysItself({ streams }: Generation, streamId: number): boolean {
  return streams.some((stream) => isKinesisStream(stream) && streamIdOf(stream) === streamId);
}
