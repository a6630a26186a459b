// Asks the brokers about the position of a checkpoint.
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { takeFingerprint } from '../../checkpoint/kafka/fingerprint.ts';
import {
  checkLag,
  checkPosition,
  distinct,
  PARTITIONS_AT_ONCE,
  type PartitionLag,
} from '../../checkpoint/kafka/lag.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import type { Fingerprint } from '../../formats/kafka/fingerprint.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import type { Brokers } from '../../stores/kafka/brokers.ts';
import { CkptError, ignoring } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';

const OF_A_BACKUP = { run: 8, quiet: 64, most: 32_768 };

/** None where the checkpoint is too damaged to tell, which other findings say. */
async function positionsOf(checkpoint: AnyCheckpoint, batch?: number): Promise<KafkaPosition[]> {
  const found = await checkpoint.kafkaPositions?.(batch).catch(ignoring('malformed', 'not-found'));
  return found?.sources.flatMap(({ partitions }) => partitions) ?? [];
}

export async function lagOf(
  checkpoint: AnyCheckpoint,
  brokers: Brokers,
  only?: readonly KafkaPosition[],
): Promise<{ lag: PartitionLag[]; findings: Finding[] }> {
  const newest = checkpoint.writes?.planned ?? checkpoint.position?.batch;
  return checkLag(brokers, only ?? (await positionsOf(checkpoint)), await positionsOf(checkpoint, newest));
}

export interface Fingerprinted {
  fingerprints: Fingerprint[];
  /** When the first record that the job has yet to read may expire. */
  usableUntil?: number;
  findings: Finding[];
}

function missing(reason: string, hint: string | undefined): Finding {
  const message = `${reason}. Without a fingerprint, this backup finds its place in a mirror only while the source is up.`;
  return { code: 'no-fingerprint', severity: 'warning', message, hint };
}

/** Brokers that fail cost the fingerprint, and never the backup. */
export async function fingerprintsOf(checkpoint: AnyCheckpoint, brokers: Brokers): Promise<Fingerprinted> {
  const findings: Finding[] = [];
  const take = async (position: KafkaPosition): Promise<Fingerprint[]> => {
    const { origin, problem = '' } = await checkPosition(brokers, position);
    if (origin) return [await takeFingerprint(origin, OF_A_BACKUP)];
    findings.push(missing(problem, 'Check --brokers. ckpt inspect --brokers shows the lag of each partition.'));
    return [];
  };
  try {
    const fingerprints = (await inParallel(distinct(await positionsOf(checkpoint)), PARTITIONS_AT_ONCE, take)).flat();
    const until = fingerprints.reduce(
      (least, { after: [next], takenAt, retention = Infinity }) =>
        Math.min(least, (next?.timestamp ?? takenAt) + retention),
      Infinity,
    );
    // A retention of millions of years is a way to say "for ever".
    return { fingerprints, usableUntil: Number.isNaN(new Date(until).getTime()) ? undefined : until, findings };
  } catch (error) {
    if (!(error instanceof CkptError) || error.code === 'interrupted') throw error;
    return { fingerprints: [], findings: [missing(error.message, error.hint)] };
  }
}
