// What a job's functions hold on to, and Spark saves along with them.
import type { ConfigurationEntry } from '../../../formats/hadoop-writable.ts';
import { asObject, children, field, isInstance, type Found } from '../../../formats/java/index.ts';
import { failoverSettings } from '../../../stores/hdfs/cluster-name.ts';
import { isSparksOwn, type Stream } from './graph.ts';
import type { Loaded } from './metadata.ts';
import { optionValue, STREAMING } from './scala.ts';

export type DriverObject = 'RDD' | 'Broadcast' | 'accumulator' | 'SparkSession' | 'DataFrame' | 'initial state';

/** Something that belongs to the SparkContext of the run that made it, and is of no use in another. */
export interface Captured {
  stream: Stream;
  what: DriverObject;
  /** The class of the application through which alone it is reached. A function may hold that for other reasons. */
  through?: string;
}

const OF_THE_DRIVER: readonly (readonly [string, DriverObject])[] = [
  ['rdd.RDD', 'RDD'],
  ['broadcast.Broadcast', 'Broadcast'],
  ['util.AccumulatorV2', 'accumulator'],
  ['sql.SparkSession', 'SparkSession'],
  ['sql.SQLContext', 'SparkSession'],
  ['sql.Dataset', 'DataFrame'],
];
const PYTHON_BROADCAST = /pyspark\.(core\.)?broadcast.{1,8}_from_id/s;
/** Functions, collections and Spark's own wrappers use what they hold. */
const USES_WHAT_IT_HOLDS = /^(java\.|scala\.|org\.apache\.spark\.|$)|\$\$anon|\$\d+$/;

function initialStateOf({ object }: Stream): Found {
  return optionValue(field(object, 'initialRDD')) ?? field(field(object, 'spec'), 'initialStateRDD');
}

function holdsPythonBroadcast(value: Found): boolean {
  const written = asObject(value)?.data.flatMap(({ annotation }) => annotation) ?? [];
  return written.some((item) => item?.kind === 'block' && PYTHON_BROADCAST.test(item.bytes.toString('latin1')));
}

function capturedBy(stream: Stream, ignored: ReadonlySet<Found>): Captured[] {
  const found = new Map<DriverObject, Captured>();
  const seen = new Set<Found>(ignored);
  // What is reached directly is met first.
  const direct: { value: Found; through?: string }[] = children(stream.object).map((value) => ({ value }));
  const indirect: typeof direct = [];
  for (let next = direct.pop(); next; next = direct.pop() ?? indirect.pop()) {
    const { value } = next;
    if (
      seen.has(value) ||
      ['dstream.DStream', 'DStreamGraph'].some((name) => isInstance(value, `${STREAMING}.${name}`))
    )
      continue;
    seen.add(value);
    const what = holdsPythonBroadcast(value)
      ? 'Broadcast'
      : OF_THE_DRIVER.find(([name]) => isInstance(value, `org.apache.spark.${name}`))?.[1];
    if (what) {
      if (!found.has(what))
        found.set(what, { stream, what, through: next.through ?? (isSparksOwn(stream) ? undefined : stream.type) });
      continue;
    }
    const name = asObject(value)?.descriptor.name ?? '';
    const through = next.through ?? (USES_WHAT_IT_HOLDS.test(name) ? undefined : name);
    for (const child of children(value)) (through === undefined ? direct : indirect).push({ value: child, through });
  }
  return [...found.values()];
}

export function readCaptured({ streams, rdds }: Loaded): Captured[] {
  const initialStates = new Set(streams.map(initialStateOf));
  return streams.flatMap((stream): Captured[] => {
    // Once the state has been saved, Spark never looks at the initial one again.
    const isUnsaved = initialStateOf(stream) && !rdds.some((rdd) => rdd.stream === stream && rdd.needed);
    const readsIt = !field(stream.object, 'internalStream');
    return [
      ...(isUnsaved && readsIt ? [{ stream, what: 'initial state' as const }] : []),
      ...capturedBy(stream, initialStates),
    ];
  });
}

/** The settings by which a captured Hadoop configuration defines a nameservice. */
export function savedFailover(name: string, entries: readonly ConfigurationEntry[]): Record<string, string> {
  const pairs = entries.map(({ key, value }) => [key, value] as const);
  return failoverSettings(name, pairs);
}

/** The NameNodes among the settings of a nameservice. */
export function namenodesIn(failover: Record<string, string>): string[] {
  return Object.entries(failover)
    .flatMap(([key, value]) => (key.includes('.rpc-address.') ? value : []))
    .sort();
}
