// The settings that a stream reads once, when the job's code makes it. A resumed job never runs that code again.
import { asNumber, asObject, field, isInstance, type JavaObject, type Primitive } from '../../../formats/java/index.ts';
import type { Generation } from './generation.ts';
import { isStreamOfClass, type Stream } from './graph.ts';
import { connectorOf, isKafkaStream } from './kafka.ts';
import { optionValue, STREAMING } from './scala.ts';

export const RATE_LIMIT = 'spark.streaming.kafka.maxRatePerPartition';
export const BACKPRESSURE = 'spark.streaming.backpressure.enabled';

/** Where a stream keeps a setting's number, or why that cannot be changed. Undefined if the setting is not for it. */
export type Copy = { holder: JavaObject; name: string; value: Primitive } | { reason: string } | undefined;

interface NumberSetting {
  type: 'whole' | 'decimal';
  /** Spark's default. */
  fallback: string;
  copyIn: (stream: Stream) => Copy;
}

function copyAt(holder: JavaObject | undefined, name: string): Copy {
  const value = field(holder, name);
  return holder && (typeof value === 'number' || typeof value === 'bigint') ? { holder, name, value } : undefined;
}

/** Up to Spark 2.0 for connector 0.10, and always for 0.8, the stream holds its limit itself. */
function inKafka(own: string | undefined, perPartition?: string): (stream: Stream) => Copy {
  return (stream) => {
    if (!isKafkaStream(stream)) return undefined;
    if (!connectorOf(stream)) return { reason: `ckpt does not know the fields of ${stream.object.descriptor.name}` };
    const limits = asObject(field(stream.object, 'ppc'));
    if (perPartition !== undefined && limits && !isInstance(limits, `${STREAMING}.kafka010.DefaultPerPartitionConfig`))
      return { reason: `the job's own ${limits.descriptor.name} sets the rates` };
    const copy = copyAt(stream.object, own ?? '') ?? copyAt(limits, perPartition ?? '');
    return copy ?? { reason: "this job's connector for Kafka does not have that setting" };
  };
}

export function rateControllerOf({ object }: Stream): JavaObject | undefined {
  return asObject(optionValue(field(object, 'rateController')));
}

function inEstimator(name: string, fallback: string): NumberSetting {
  const copyIn = (stream: Stream): Copy => copyAt(asObject(field(rateControllerOf(stream), 'rateEstimator')), name);
  return { type: 'decimal', fallback, copyIn };
}

export const NUMBER_SETTINGS: ReadonlyMap<string, NumberSetting> = new Map([
  [RATE_LIMIT, { type: 'whole', fallback: '0', copyIn: inKafka('maxRateLimitPerPartition', 'maxRate') }],
  [
    'spark.streaming.kafka.minRatePerPartition',
    { type: 'whole', fallback: '1', copyIn: inKafka(undefined, 'minRate') },
  ],
  ['spark.streaming.kafka.maxRetries', { type: 'whole', fallback: '1', copyIn: inKafka('maxRetries') }],
  ['spark.streaming.backpressure.initialRate', { type: 'whole', fallback: '0', copyIn: inKafka('initialRate') }],
  ['spark.streaming.backpressure.pid.proportional', inEstimator('proportional', '1')],
  ['spark.streaming.backpressure.pid.integral', inEstimator('integral', '0.2')],
  ['spark.streaming.backpressure.pid.derived', inEstimator('derivative', '0')],
  ['spark.streaming.backpressure.pid.minRate', inEstimator('minRate', '100')],
]);

export function canHaveBackpressure(stream: Stream): boolean {
  return isKafkaStream(stream) || isStreamOfClass(stream, 'ReceiverInputDStream');
}

const isFileStream = (stream: Stream): boolean => isStreamOfClass(stream, 'FileInputDStream');
const REMEMBERS = 'a file stream keeps its own value, and with a longer one it would read forgotten files again';

/** Those that no edit can change: the streams that they bind, and why. */
export const FIXED_SETTINGS: ReadonlyMap<string, readonly [(stream: Stream) => boolean, string]> = new Map([
  ['spark.streaming.fileStream.minRememberDuration', [isFileStream, REMEMBERS]],
  ['spark.streaming.minRememberDuration', [isFileStream, REMEMBERS]],
  [
    'spark.streaming.backpressure.rateEstimator',
    [(stream) => rateControllerOf(stream) !== undefined, 'the stream keeps the estimator that it was made with'],
  ],
  [
    'spark.streaming.sessionByKey.deltaChainThreshold',
    [({ type }) => type === 'InternalMapWithStateDStream', 'each part of the saved state keeps its own value'],
  ],
]);

/** Whether a Kafka stream would read its whole backlog in one batch, and a limit can be set. */
export function lacksRateLimit({ streams }: Generation): boolean {
  return streams.some((stream) => {
    const limit = NUMBER_SETTINGS.get(RATE_LIMIT)?.copyIn(stream);
    const isHeldBack = rateControllerOf(stream) && (asNumber(field(stream.object, 'initialRate')) ?? 0) > 0;
    return limit !== undefined && 'value' in limit && limit.value <= 0 && !isHeldBack;
  });
}
