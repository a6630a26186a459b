import { readMetadata, type Loaded } from '../../checkpoint/dstream/read/metadata.ts';
import type { BlockLog } from '../../checkpoint/dstream/read/block-log.ts';
import { isEnabled, RECEIVER_LOG } from '../../checkpoint/dstream/read/settings.ts';
import { replaysItself } from '../../checkpoint/dstream/read/sources.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { lastBatchWritten } from '../../checkpoint/kinds/identity.ts';

const USUAL_BLOCK_INTERVAL = 200;
const TIME_UNITS: Readonly<Record<string, number>> = { '': 1, ms: 1, s: 1000, m: 60_000, min: 60_000 };

/** How far a checkpoint reaches, in epoch milliseconds by the job's own clock. */
export interface SafePoint {
  /** All that the job had taken in up to then is in it. */
  safeUpTo?: number;
  /** What a receiver took in from then on is not in it, and no source gives it again by itself. */
  resendFrom?: number;
  /** Kafka keeps what the job has yet to read at least until then, as far as it deletes by age. */
  usableUntil?: number;
}

/** The same in ISO 8601, for reports. */
export interface SafeTimes {
  /** All that the job had taken in up to then is in the backup. Null if that is unknown, as before a first batch. */
  safeUpTo: string | null;
  /** What a receiver took in from then on must be sent again. Null for a job without such a receiver. */
  resendFrom: string | null;
  /** Until when the topics' retention keeps what the job has yet to read. Absent without a fingerprint or a limit. */
  usableUntil?: string;
}

export function safeTimesOf({ safeUpTo, resendFrom, usableUntil }: SafePoint = {}): SafeTimes {
  const iso = (time: number | undefined): string | null => (time === undefined ? null : new Date(time).toISOString());
  return { safeUpTo: iso(safeUpTo), resendFrom: iso(resendFrom), usableUntil: iso(usableUntil) ?? undefined };
}

function blockIntervalOf({ settings }: Loaded): number {
  const setting = settings.get('spark.streaming.blockInterval') ?? '';
  const [, amount, unit = ''] = /^(\d{1,9})([a-z]*)$/.exec(setting.trim().toLowerCase()) ?? [];
  return Number(amount) * (TIME_UNITS[unit] ?? NaN) || USUAL_BLOCK_INTERVAL;
}

/** `firstRead` is the first batch whose blocks Spark reads on resuming. */
function receivedUpTo(loaded: Loaded, log: BlockLog, streamId: number, firstRead: number): number {
  const blockInterval = blockIntervalOf(loaded);
  // A batch takes the blocks that were closed since the batch before.
  const startOf = (batch: number): number => batch - loaded.batchInterval - blockInterval;
  if (!isEnabled(loaded, RECEIVER_LOG)) return startOf(loaded.rebuilds ? firstRead : loaded.firstBatch);

  const blocks = [...[...log.batches.values()].flat(), ...log.unallocated.values()];
  const ids = blocks.flatMap((block) => (block.streamId === streamId ? block.uniqueId : []));
  if (ids.length === 0) return startOf(loaded.firstBatch);
  const last = ids.reduce((most, id) => Math.max(most, id));
  // Spark names a block by the time at which it began to fill. A receiver that makes its own blocks counts up instead.
  const isTime = ids.every((id) => id % blockInterval === 0);
  const lastBatch = [...log.batches].findLast(([, each]) => each.some((block) => block.streamId === streamId))?.[0];
  return isTime ? last + blockInterval : startOf(lastBatch ?? loaded.firstBatch);
}

export async function safePointOf({ kind, snapshot, position }: AnyCheckpoint): Promise<SafePoint> {
  if (kind === 'structured') return { safeUpTo: position?.time };
  if (kind === 'file-sink') return { safeUpTo: lastBatchWritten(snapshot.files) };
  const { loaded, log } = await readMetadata(snapshot);
  if (!loaded) return {};
  const receivers = [...loaded.blocksFrom].filter(([streamId]) => !replaysItself(loaded, streamId));
  if (receivers.length === 0) {
    const [pending] = loaded.pendingTimes;
    return { safeUpTo: pending === undefined ? loaded.checkpointTime : pending - loaded.batchInterval };
  }
  const resendFrom = Math.min(...receivers.map(([streamId, from]) => receivedUpTo(loaded, log, streamId, from)));
  return { safeUpTo: resendFrom, resendFrom };
}
