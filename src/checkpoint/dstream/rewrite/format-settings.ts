import { detectCodec } from '../../../formats/compression/index.ts';
import { collect } from '../../../stores/content.ts';
import type { Finding } from '../../findings/finding.ts';
import { neededBlocks } from '../read/block-log.ts';
import type { Loaded, Metadata } from '../read/metadata.ts';
import { isWrittenByJava } from '../read/settings.ts';
import { readState } from '../read/state.ts';

const CODEC_HEADER_BYTES = 16;

/** What a restart reads that was written under the old settings. */
interface Saved {
  state: boolean;
  compressed: boolean;
  records: boolean;
  events: boolean;
  kryo: boolean;
}

/** Each a setting, what it amounts to where it is absent, and when saved bytes depend on it. */
const FORMAT_SETTINGS: readonly (readonly [string, string, (saved: Saved) => boolean])[] = [
  ['spark.serializer', 'javaserializer', ({ state, records }) => state || records],
  ['spark.io.compression.codec', 'lz4', ({ compressed }) => compressed],
  ['spark.streaming.driver.writeAheadLog.class', '', ({ events }) => events],
  ['spark.streaming.receiver.writeAheadLog.class', '', ({ records }) => records],
  ...['registrator', 'classesToRegister', 'referenceTracking', 'unsafe'].map(
    (name) =>
      [
        `spark.kryo.${name}`,
        name === 'referenceTracking' ? 'true' : '',
        ({ kryo, state, records }: Saved) => kryo && (state || records),
      ] as const,
  ),
];
const COMPRESS = 'spark.checkpoint.compress';
const BATCHING = 'spark.streaming.driver.writeAheadLog.allowBatching';

function plain(value: string | undefined): string | undefined {
  return value
    ?.trim()
    .replace(/^org\.apache\.spark\.(io|serializer)\.|CompressionCodec$/g, '')
    .toLowerCase();
}

async function savedBy(metadata: Metadata, loaded: Loaded): Promise<Saved> {
  const { snapshot, log } = metadata;
  const [part] = (await readState(metadata, {})).flatMap(({ rdd, parts }) => (rdd.needed ? parts : []));
  const start =
    part &&
    (await collect(await snapshot.open(part.path, { offset: 0, length: CODEC_HEADER_BYTES }), part.path, Infinity));
  return {
    state: loaded.rdds.some(({ needed }) => needed),
    compressed: start ? detectCodec(start) !== undefined : plain(loaded.settings.get(COMPRESS)) === 'true',
    records: neededBlocks(log, loaded.blocksFrom).some(({ block }) => block.segment),
    events: log.events > 0,
    kryo: !isWrittenByJava(loaded),
  };
}

/** Blocks each change of a setting that Spark needs to read what it has saved, whichever flag made it. */
export async function formatFindings(
  metadata: Metadata,
  loaded: Loaded,
  now: ReadonlyMap<string, string>,
): Promise<Finding[]> {
  const before = loaded.settings;
  const differs = (key: string): boolean => before.get(key) !== now.get(key);
  if (![COMPRESS, BATCHING, ...FORMAT_SETTINGS.map(([key]) => key)].some(differs)) return [];
  const saved = await savedBy(metadata, loaded);
  const broken = FORMAT_SETTINGS.filter(
    ([key, fallback, matters]) =>
      matters(saved) && (plain(before.get(key)) ?? fallback) !== (plain(now.get(key)) ?? fallback),
  ).map(([key]) => key);
  // Its default differs between versions, so only a value that the bytes agree with is safe.
  if (saved.state && differs(COMPRESS) && plain(now.get(COMPRESS)) !== String(saved.compressed)) broken.push(COMPRESS);
  // Spark reads single events with batching on, but no batches with it off.
  if (saved.events && plain(before.get(BATCHING)) !== 'false' && plain(now.get(BATCHING)) === 'false')
    broken.push(BATCHING);
  return broken.map((key) => ({
    code: 'format-setting',
    severity: 'error',
    path: loaded.file,
    message: `The saved state or received records were written under the old ${key}. With the new value Spark cannot read them.`,
    hint: `Leave ${key} as it is. It can change only when the job starts afresh.`,
  }));
}
