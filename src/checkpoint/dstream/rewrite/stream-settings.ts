// Carries `--set` and `--unset` into the streams that keep their own copy of a setting.
import { asObject, field, setField, type Primitive } from '../../../formats/java/index.ts';
import { usageError } from '../../../support/errors.ts';
import type { Finding } from '../../findings/finding.ts';
import type { Generation } from '../read/generation.ts';
import { isStreamOfClass, type Stream } from '../read/graph.ts';
import { connectorOf, isKafkaStream } from '../read/kafka.ts';
import { STREAMING } from '../read/scala.ts';
import {
  BACKPRESSURE,
  canHaveBackpressure,
  FIXED_SETTINGS,
  NUMBER_SETTINGS,
  RATE_LIMIT,
  rateControllerOf,
} from '../read/stream-settings.ts';

/** By key; undefined for one that is unset. */
export type SettingEdits = ReadonlyMap<string, string | undefined>;

/** The value as a field like `model` holds it: an int, a long, or the bits of a double. */
function encoded(key: string, text: string, type: 'whole' | 'decimal', model: Primitive): Primitive {
  const isValid = type === 'whole' ? /^\d{1,9}$/.test(text) : /^\d{1,9}(\.\d+)?$/.test(text);
  if (!isValid || (key.endsWith('pid.minRate') && Number(text) === 0)) {
    const kind = type === 'whole' ? 'a whole number' : 'a number';
    throw usageError(
      `--set ${key} takes ${kind} ${key.endsWith('pid.minRate') ? 'above' : 'from'} 0 and below a billion, not "${text}"`,
      'Write it with digits only.',
    );
  }
  if (type === 'decimal') return new BigInt64Array(Float64Array.of(Number(text)).buffer)[0] ?? 0n;
  return typeof model === 'bigint' ? BigInt(text) : Number(text);
}

function wantsBackpressure(value = 'false'): boolean {
  if (/^(true|false)$/i.test(value.trim())) return value.trim().toLowerCase() === 'true';
  throw usageError(`--set ${BACKPRESSURE} takes true or false, not "${value}"`, 'Give one of the two.');
}

/** What stands between a stream and a setting's new value: an edit, or the reason why there is none. */
type Obstacle = { edit: () => void } | { reason: string; hint?: string };

function backpressureObstacle(stream: Stream, isWanted: boolean): Obstacle | undefined {
  const { object } = stream;
  if (!canHaveBackpressure(stream) || isWanted === (rateControllerOf(stream) !== undefined)) return undefined;
  if (isWanted) {
    const limit = isKafkaStream(stream) ? RATE_LIMIT : 'spark.streaming.receiver.maxRate';
    return {
      reason: "a stream gets its rate controller only when the job's code makes it",
      hint: `Leave it out. To slow a catch-up, use --set ${limit}=RECORDS_PER_SECOND, which also holds for the first batch.`,
    };
  }
  if (isKafkaStream(stream) && !connectorOf(stream))
    return { reason: `ckpt does not know the fields of ${object.descriptor.name}` };
  // The field is overridden, and that of the base class always holds a None.
  const base = object.data.filter(({ descriptor }) => descriptor.name === `${STREAMING}.dstream.InputDStream`);
  const none = asObject(field({ ...object, data: base }, 'rateController'));
  return { edit: () => none && setField(object, 'rateController', none) };
}

function obstacleIn(stream: Stream, key: string, value: string | undefined): Obstacle | undefined {
  if (key === BACKPRESSURE) return backpressureObstacle(stream, wantsBackpressure(value));
  const setting = NUMBER_SETTINGS.get(key);
  const copy = setting?.copyIn(stream);
  if (!setting || !copy) return undefined;
  // A setting that a stream never had is as good as unset.
  if ('reason' in copy) return value === undefined ? undefined : copy;
  const wanted = encoded(key, (value ?? setting.fallback).trim(), setting.type, copy.value);
  return wanted === copy.value ? undefined : { edit: () => setField(copy.holder, copy.name, wanted) };
}

function obstaclesTo({ streams }: Generation, key: string, value: string | undefined): Obstacle[] {
  const inputs = streams.filter((stream) => isStreamOfClass(stream, 'InputDStream'));
  return inputs.flatMap((stream) => obstacleIn(stream, key, value) ?? []);
}

/** Gives the keys whose copies changed. */
export function editStreamSettings(generation: Generation, edits: SettingEdits): string[] {
  const changed = new Set<string>();
  for (const [key, value] of edits) {
    for (const obstacle of obstaclesTo(generation, key, value)) {
      if (!('edit' in obstacle)) continue;
      obstacle.edit();
      changed.add(key);
    }
  }
  return [...changed];
}

/** Blocks each edit that Spark would ignore. `written` has been read back from the new bytes. */
export function ignoredSettings(before: Generation, written: Generation, edits: SettingEdits): Finding[] {
  return [...edits].flatMap(([key, value]): Finding[] => {
    const [binds, why = ''] = FIXED_SETTINGS.get(key) ?? [];
    const isFixed = binds && before.settings.get(key) !== value && written.streams.some(binds);
    const obstacle = isFixed ? { reason: why } : obstaclesTo(written, key, value)[0];
    if (!obstacle) return [];
    const {
      reason,
      hint = `Leave ${key} as it is. It can change only when the job starts afresh.`,
    }: { reason: string; hint?: string } =
      'reason' in obstacle ? obstacle : { reason: 'the stream keeps it in a form that ckpt does not know' };
    const message = `Spark would ignore the new ${key}: ${reason}.`;
    return [{ code: 'fixed-setting', severity: 'error', path: written.file, message, hint }];
  });
}
