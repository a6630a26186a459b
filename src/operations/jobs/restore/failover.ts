// With --failover, each job of a set that reads Kafka goes on in the mirror that the job file names.
import type { Finding } from '../../../checkpoint/findings/finding.ts';
import { checkpointOf, noting, type Step } from '../../../checkpoint/job/job.ts';
import { fingerprintsIn } from '../../../containers/repository/fingerprints.ts';
import type { Session } from '../../../pipeline/session.ts';
import { usageError } from '../../../support/errors.ts';
import { kafkaSteps } from '../../amend/kafka.ts';
import type { ListedJob } from '../file/job-file.ts';
import type { Picked } from './pick.ts';

export interface FailoverMode {
  /** Have each job that reads Kafka go on in its mirror. */
  failover?: boolean;
  /** With `failover`: where there is no exact place, accept the nearest earlier one. */
  nearest?: boolean;
}

export function checkFailover(jobs: readonly ListedJob[], isStoredFile: boolean): void {
  if (!jobs.some(({ kafka }) => kafka?.mirror !== undefined))
    throw usageError('--failover needs a mirror in the job file', 'Add "kafka: { mirror: HOST:PORT }".');
  if (isStoredFile && jobs.some(({ kafka }) => (kafka?.kafkaConfig ?? kafka?.mirrorConfig) !== undefined)) {
    throw usageError(
      'A login is never sent to brokers that only a repository names, since whoever can write there could name any',
      'Read and save the job file, and restore from that: ckpt backups REPOSITORY --job-file',
    );
  }
}

const STAYS: Finding = {
  code: 'mirror-place',
  severity: 'warning',
  message: 'It reads Kafka, and the job file names no mirror for it. Its offsets stay as they are.',
  hint: 'Unless its brokers have survived, add "kafka: { mirror: HOST:PORT }" to the job.',
  assumes: 'it reads the same Kafka cluster as before',
};

export function failOver(session: Session, { job: { kafka }, stored }: Picked, { nearest }: FailoverMode): Step {
  return async (original) => {
    const { sources = [] } = (await checkpointOf(original).kafkaPositions?.()) ?? {};
    if (sources.length === 0) return original;
    if (kafka?.mirror === undefined)
      return { ...original, checkpoint: noting(original.checkpoint, { findings: [STAYS] }) };
    // The file's own `kafka` names the topics of all its jobs.
    const read = new Set(sources.flatMap(({ partitions }) => partitions.map(({ topic }) => topic)));
    const topics = Object.fromEntries(Object.entries(kafka.topics ?? {}).filter(([topic]) => read.has(topic)));
    let job = original;
    for (const step of await kafkaSteps(session, { ...kafka, topics, nearest, fingerprints: fingerprintsIn(stored) }))
      job = await step(job);
    return job;
  };
}
