import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { rewindSink } from '../../checkpoint/sink/amend/entries.ts';
import { SINK_LOG } from '../../checkpoint/sink/read/sink.ts';
import { isArchive } from '../../containers/archive/names.ts';
import { unlessDamaged } from '../../containers/repository/files.ts';
import { timeOfId, type StoredFolder } from '../../containers/repository/manifest.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { openTarget } from '../../pipeline/destinations/target.ts';
import { emptyReport, runTransfer, type TransferReport } from '../../pipeline/pipeline.ts';
import { exactPlanner, rewritePlanner, type Planner } from '../../pipeline/plan.ts';
import { withSession, type OperationOptions, type Session } from '../../pipeline/session.ts';
import type { Tree } from '../../stores/tree.ts';
import { CkptError, usageError } from '../../support/errors.ts';
import { formatTime } from '../../support/units.ts';
import { withKafkaMove } from '../amend/kafka.ts';
import { SinkEdit, type SinkReport } from '../amend/sink-edit.ts';
import { buildOf } from '../build.ts';
import { editsOf, runModeOf, targetOf, type DestinationOptions, type MappingOptions } from '../transfer-options.ts';
import { Audit } from './audit.ts';
import { readCatalogue, type Catalogue } from './catalogue.ts';
import { chooseBackup, type BackupChoice } from './choose.ts';
import {
  existingRepository,
  openBackup,
  orDamage,
  storedJob,
  whileReading,
  type BackupName,
} from './repository-access.ts';
import { safeTimesOf, type SafeTimes } from './safe-point.ts';
import { isCuredBy } from '../../checkpoint/findings/weigh.ts';

export interface RestoreOptions extends OperationOptions, DestinationOptions, MappingOptions, BackupChoice {
  repository: string;
  /** Keep the bytes, as `copy` does, instead of rewriting as `migrate` does. */
  exact?: boolean;
  /** Take the log of `sink` back to the batch of the backup. */
  rewindSink?: boolean;
}

export interface RestoreReport extends TransferReport, SafeTimes {
  /** The backup that was chosen. */
  id: string;
  time: string;
  /** The id of its history; null if its manifest is damaged. */
  history: string | null;
  /** How `before` was understood, in UTC. */
  before: string | null;
  /** With `rewindSink`: what became of the sink. */
  sink?: SinkReport;
}

/** Reads the other backups of the same history, newest first, until one proves sound. */
async function otherBackupHint(
  session: Session,
  repository: Repository,
  catalogue: Catalogue,
  { id, job }: BackupName,
): Promise<string> {
  const { backups, unreadable } = catalogue;
  const history =
    backups.find((each) => each.id === id && each.job === job)?.history.id ??
    unreadable.find((each) => each.id === id)?.history;
  const others = backups.filter(
    (each) => each.id !== id && each.resumable && each.history.id === (history ?? each.history.id),
  );
  const audit = new Audit(session, repository);
  for (const other of others.reverse()) {
    const stored = await storedJob(repository, other).catch(unlessDamaged);
    const audited = stored && (await audit.check(other.id, stored));
    if (!audited?.whole || audited.damage.length > 0) continue;
    return `The newest sound backup is from ${formatTime(other.time)}. To restore that one, add --id ${other.id}`;
  }
  return 'No other backup of this job in the repository is sound.';
}

function checkUsage(options: RestoreOptions): void {
  const { id, before, exact, sink } = options;
  if (options.rewindSink && sink === undefined) throw usageError('--rewind-sink needs --sink');
  if (id !== undefined && before !== undefined) throw usageError('Give --id or --before, not both');
  const { as, offsets, topics: topic, jars: jar, python, spark, sparkHome } = options;
  const rewriting = { as, ...editsOf(options), sink, offsets, topic, jar, python, spark, 'spark-home': sparkHome };
  const [flag] = Object.entries(rewriting).find(([, value]) => Object.keys(value ?? {}).length > 0) ?? [];
  if (exact && flag) throw usageError(`--exact keeps the bytes, so it does not go with --${flag}`);
}

/** The backup's own files do not show that it has lost its state. */
function knowing(lostState: readonly string[], planner: Planner): Planner {
  const message = 'An earlier backup of this query has this state, and this one has not.';
  const lost = lostState.map((path): Finding => ({ code: 'missing-state', severity: 'error', path, message }));
  return async (pinned, mode) => {
    const plan = await planner(pinned, mode);
    return { ...plan, findings: [...lost, ...plan.findings] };
  };
}

function withRewindHint(finding: Finding): Finding {
  if (finding.code !== 'sink-ahead' || !finding.path?.startsWith(SINK_LOG)) return finding;
  return {
    ...finding,
    hint: "Restore a newer backup. Or, to take the sink's log back so that Spark writes those rows anew, add --rewind-sink",
  };
}

/** `migrate` from a backup, or with `exact`, `copy`. */
export function restore(options: RestoreOptions): Promise<RestoreReport> {
  return withSession(options, async (session) => {
    checkUsage(options);
    const opened = await existingRepository(session, options.repository);
    const { repository, place } = opened;
    const target = await openTarget(session, place, targetOf(options));
    const sink = options.rewindSink ? await SinkEdit.open(session, options.sink ?? '', true) : undefined;
    const { destination } = target;
    const writing = { destination, beforePublishing: async () => sink?.write(), ...runModeOf(options) };
    let steps: string[] = [];
    const sinkAfter =
      sink &&
      (async ({ position }: AnyCheckpoint): Promise<Tree> => {
        ({ steps } = await sink.plan([(each) => rewindSink(each, position?.batch ?? -1)]));
        return sink.snapshot.asTree();
      });
    const build = await buildOf(options);
    const address = options.exact ? undefined : await target.address(options.as);

    const plannerFor = async ({ source }: StoredFolder): Promise<Planner> => {
      if (address === undefined) return exactPlanner(session, target);
      const origin = source.startsWith('hdfs://') && !isArchive(source) ? source : undefined;
      const route = { address, origin, lastUsedAt: source, sink: options.sink, sinkAfter, build };
      return withKafkaMove(session, options, rewritePlanner(session, route, editsOf(options)));
    };
    const transfer = async (name: BackupName, lostState: readonly string[]): Promise<TransferReport | CkptError> => {
      const chosen = await orDamage(openBackup(repository, name));
      if (chosen instanceof CkptError) return chosen;
      const source = chosen.tree;
      const planner = knowing(lostState, await plannerFor(chosen.stored.checkpoint));
      try {
        const report = await runTransfer(session, { source, planner, address, ...writing });
        return report.status === 'done' ? report : (source.damage ?? report);
      } catch (error) {
        if (source.damage) return source.damage;
        throw error;
      }
    };
    const run = async (): Promise<RestoreReport> => {
      const catalogue = await readCatalogue(session, repository);
      const { id, job, findings: ofChoice } = chooseBackup(repository, catalogue, options);
      const backup = catalogue.backups.find((each) => each.id === id && each.job === job);
      const history = backup?.history;
      const outcome = await transfer({ id, job }, history?.lostState ?? []);
      const report =
        outcome instanceof CkptError
          ? unreadableBackup(id, outcome, emptyReport(repository.uri, destination.uri))
          : outcome;
      const isOfBackup = (finding: Finding): boolean =>
        finding.severity === 'error' && isCuredBy('other-backup', finding) && !finding.path?.startsWith(SINK_LOG);
      const needsOther = report.status === 'blocked' && report.findings.some(isOfBackup);
      const hint = needsOther && (await otherBackupHint(session, repository, catalogue, { id, job }));
      const findings = report.findings.map((finding) =>
        hint && isOfBackup(finding) ? { ...finding, hint, fix: undefined } : withRewindHint(finding),
      );
      const before = options.before === undefined ? null : new Date(options.before).toISOString();
      return {
        ...report,
        steps: [...report.steps, ...steps],
        sink: sink?.report(report.status),
        findings: [...findings, ...ofChoice],
        id,
        time: timeOfId(id),
        history: history?.id ?? null,
        before,
        ...safeTimesOf(backup),
      };
    };
    return options.dryRun ? run() : whileReading(session, opened, run);
  });
}

function unreadableBackup(id: string, { code, message }: CkptError, report: TransferReport): TransferReport {
  const finding: Finding =
    code === 'archived'
      ? { code: 'archived-backup', severity: 'error', message: `Backup ${id} cannot be read now: ${message}.` }
      : { code: 'damaged-backup', severity: 'error', message: `Backup ${id} is damaged: ${message}.` };
  return { ...report, findings: [finding] };
}
