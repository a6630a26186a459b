import { blocks, rank, type Finding } from '../../checkpoint/findings/finding.ts';
import { checkFits, type SourcePosition } from '../../checkpoint/amend/kafka-move.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { formatConsumerGroups, formatStartingOffsets, keyOf } from '../../formats/kafka-offsets.ts';
import { pinCheckpoint } from '../../pipeline/pin.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { CkptError, usageError } from '../../support/errors.ts';
import { treeOrBackup } from '../backup/open-backup.ts';
import type { BackupChoice } from '../backup/choose.ts';
import type { PartitionLag } from '../../checkpoint/kafka/lag.ts';
import { findInMirror, type MirrorPlace, type MirrorRequest } from '../../checkpoint/kafka/mirror.ts';
import { mirrorOf, nothingToCompare, sourceOf, topicsOf, type MirrorOptions } from '../kafka/options.ts';
import { lagOf } from '../kafka/positions.ts';
import { inMirror, isPlacedAlready } from '../kafka/steps.ts';

export interface OffsetsOptions extends OperationOptions, BackupChoice, MirrorOptions {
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
  /** With `mirror`: the mirror's topics and offsets, and none where a finding blocks. */
  sources: SourceOffsets[];
  /** With `brokers` and without `mirror`: where the job stands in each partition. */
  lag?: PartitionLag[];
  /** With `mirror`: what was found for each partition. */
  mirror?: MirrorPlace[];
  findings: Finding[];
}

function formatted(source: SourcePosition): SourceOffsets {
  return {
    ...source,
    startingOffsets: formatStartingOffsets(source.partitions),
    consumerGroups: formatConsumerGroups(source.partitions).join('\n'),
  };
}

async function offsetsInMirror(
  sources: readonly SourcePosition[],
  request: MirrorRequest,
): Promise<Pick<OffsetsReport, 'sources' | 'mirror' | 'findings'>> {
  const { places, findings } = await findInMirror(
    sources.flatMap(({ partitions }) => partitions),
    request,
  );
  const byPosition = new Map(places.map((each) => [`${keyOf(each)} ${each.offset}`, inMirror(each)]));
  const translated = sources.map(({ id, partitions }) =>
    formatted({ id, partitions: partitions.flatMap((each) => byPosition.get(`${keyOf(each)} ${each.offset}`) ?? []) }),
  );
  return { sources: blocks(findings) ? [] : translated, mirror: places, findings };
}

/** Says where a job goes on reading Kafka. */
export function offsets(options: OffsetsOptions): Promise<OffsetsReport> {
  return withSession(options, async (session) => {
    const [topics, source, mirror] = [
      topicsOf(options),
      await sourceOf(session, options),
      await mirrorOf(session, options),
    ];
    if (!mirror && topics.size > 0) throw usageError('--topic needs --mirror here');
    const { tree, backup, fingerprints } = await treeOrBackup(session, options.location, options);
    if (mirror && !source && !fingerprints) throw nothingToCompare();
    const { checkpoint, findings } = await pinCheckpoint(session, tree);
    const report = { location: tree.uri, kind: checkpoint?.kind ?? null, backup, findings };
    if (!checkpoint) return { ...report, summary: '', sources: [] };
    const positions = await checkpoint.kafkaPositions?.(options.batch);
    const { sources: all = [], summary = '', mirror: placedIn, findings: remarks = [] } = positions ?? {};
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
    if (mirror) {
      checkFits(all, { topics });
      const request = { mirror, source, fingerprints, topics, nearest: options.nearest };
      const found = isPlacedAlready(
        placedIn,
        all.flatMap(({ partitions }) => partitions),
        request,
      )
        ? { sources: chosen.map(formatted), findings: [] }
        : await offsetsInMirror(chosen, request);
      return { ...report, summary, ...found, findings: rank([...findings, ...remarks, ...found.findings]) };
    }
    const checked =
      source &&
      (await lagOf(
        checkpoint,
        source,
        chosen.flatMap(({ partitions }) => partitions),
      ));
    const sources = chosen.map(formatted);
    return {
      ...report,
      summary,
      sources,
      lag: checked?.lag,
      findings: rank([...findings, ...remarks, ...(checked?.findings ?? [])]),
    };
  });
}
