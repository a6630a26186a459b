import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { SourcePosition } from '../../checkpoint/amend/kafka-move.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { formatConsumerGroups, formatStartingOffsets } from '../../formats/kafka-offsets.ts';
import { pinCheckpoint } from '../../pipeline/pin.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { treeOrBackup } from '../backup/open-backup.ts';
import type { BackupChoice } from '../backup/choose.ts';

export interface OffsetsOptions extends OperationOptions, BackupChoice {
  /** A checkpoint, an archive of one, or a backup repository. */
  location: string;
  /** Where the job would go on if this batch were its last: a query's batch id, or a DStream's batch time. */
  batch?: number;
  /** Only the source with this id. */
  source?: string;
}

export interface SourceOffsets extends SourcePosition {
  /** As Spark's option of that name takes it. */
  startingOffsets: string;
  /** As `kafka-consumer-groups --reset-offsets --from-file` takes it. */
  consumerGroups: string;
}

export interface OffsetsReport {
  location: string;
  kind: AnyCheckpoint['kind'] | null;
  /** The backup that was read, where the location is a repository. */
  backup: string | null;
  /** The position in a sentence. */
  summary: string;
  sources: SourceOffsets[];
  findings: Finding[];
}

/** Says where a job goes on reading Kafka. */
export function offsets(options: OffsetsOptions): Promise<OffsetsReport> {
  return withSession(options, async (session) => {
    const { tree, backup } = await treeOrBackup(session, options.location, options);
    const { checkpoint, findings } = await pinCheckpoint(session, tree);
    const report = { location: tree.uri, kind: checkpoint?.kind ?? null, backup, findings };
    if (!checkpoint) return { ...report, summary: '', sources: [] };
    const positions = await checkpoint.kafkaPositions?.(options.batch);
    const { sources: all = [], summary = '', findings: remarks = [] } = positions ?? {};
    const chosen = all.filter(({ id }) => id === (options.source ?? id));
    if (chosen.length === 0) {
      const hint =
        all.length > 0
          ? `Its Kafka sources are ${all.map(({ id }) => id).join(', ')}.`
          : 'ckpt inspect shows its sources.';
      throw new CkptError(
        'not-found',
        `${tree.uri} has no Kafka source${all.length > 0 ? ` ${options.source ?? ''}` : ''}`,
        { hint },
      );
    }
    const sources = chosen.map((source) => ({
      ...source,
      startingOffsets: formatStartingOffsets(source.partitions),
      consumerGroups: formatConsumerGroups(source.partitions).join('\n'),
    }));
    return { ...report, summary, sources, findings: [...findings, ...remarks] };
  });
}
