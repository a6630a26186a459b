// The library's options mirror the flags. Here they become the small values that the parts of the pipeline take.
import type { MappingRequest } from '../checkpoint/addresses/mapping.ts';
import type { EngineRequest } from '../pipeline/engines/choose.ts';
import type { Engine } from '../pipeline/engines/job.ts';
import type { RunMode } from '../pipeline/change.ts';
import type { Edits } from '../checkpoint/job/steps/move.ts';
import { CkptError } from '../support/errors.ts';
import type { BuildOptions } from './build.ts';
import type { MirrorOptions } from './kafka/options.ts';
import type { ReshapeOptions } from './reshape/index.ts';

export interface RunOptions {
  /** Make and report the plan, and write nothing. */
  dryRun?: boolean;
  /** Go on past a blocking finding or a refusal. It never overwrites. */
  force?: boolean;
  /** Do not check the content of state files and data logs. */
  shallow?: boolean;
}

export function runModeOf({ dryRun, force, shallow }: RunOptions, precopy = false): RunMode {
  return { until: dryRun ? 'plan' : precopy ? 'stage' : 'publish', force, shallow };
}

type FlagValue = string | number | boolean | Date | readonly string[] | undefined;

/** Options as the flags that give them, for a command that a marker names. */
export function flagWords(flags: Readonly<Record<string, FlagValue>>): string[] {
  return Object.entries(flags).flatMap(([name, value]) => {
    if (value === undefined || typeof value === 'boolean') return value ? [`--${name}`] : [];
    const values = value instanceof Date ? [value.toISOString()] : [value].flat();
    return values.flatMap((each) => [`--${name}`, String(each)]);
  });
}

/** How addresses and settings change on the way. */
export interface MappingOptions extends MappingRequest, BuildOptions, MirrorOptions, ReshapeOptions {
  /** The address at which Spark will see the tree, where that is not the destination. */
  as?: string;
  /** Settings to change in a DStream checkpoint's saved Spark configuration. */
  set?: Readonly<Record<string, string>>;
  unset?: readonly string[];
  /** The output folder that a query will go on writing to, to check the result against. */
  sink?: string;
  /** A file of Kafka offsets from which the job is to go on. */
  offsets?: string;
}

export function editsOf({ map, leave, set, unset }: MappingOptions): Edits {
  return { map, leave, set, unset };
}

export function mappingWords({
  as,
  map = [],
  leave,
  set = {},
  unset,
  sink,
  offsets,
  topics = {},
  partitions,
  stateStore,
  ...kafka
}: MappingOptions): string[] {
  const pairs = (values: object): string[] => Object.entries(values).map((pair) => pair.join('='));
  const rules = map.map(({ from, to }) => `${from}=${to}`);
  return flagWords({
    as,
    map: rules,
    leave,
    set: pairs(set),
    unset,
    sink,
    offsets,
    topic: pairs(topics),
    partitions,
    'state-store': stateStore,
    brokers: kafka.brokers,
    'kafka-config': kafka.kafkaConfig,
    mirror: kafka.mirror,
    'mirror-config': kafka.mirrorConfig,
    nearest: kafka.nearest,
  });
}

export interface DestinationOptions extends RunOptions {
  /** A folder or an archive. */
  destination: string;
  /** Move what the destination holds aside, instead of refusing. Nothing is deleted. */
  replace?: boolean;
}

export interface EngineOptions {
  /** Have the cluster's own job copy the state, for trees too large for one machine. */
  engine?: Engine;
  /** Check that job's work by names and sizes. Otherwise an end on S3 is read through this machine. */
  sizesOnly?: boolean;
}

export function engineOf({ engine, sizesOnly, plain }: EngineOptions & { plain?: boolean }): EngineRequest | undefined {
  if (engine !== undefined) return { engine, sizesOnly, timesMatter: plain };
  if (sizesOnly) throw new CkptError('usage', '--sizes-only needs --engine', { hint: 'Give both, or neither.' });
  return undefined;
}
