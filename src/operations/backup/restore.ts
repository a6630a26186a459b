import type { Finding } from '../../checkpoint/findings/finding.ts';
import { SINK_LOG } from '../../checkpoint/sink/read/sink.ts';
import { unlessDamaged } from '../../containers/repository/files.ts';
import { BackupTree } from '../../containers/repository/backup-tree.ts';
import { isMarkerFile } from '../../checkpoint/folder/own-files.ts';
import { listIfThere } from '../../stores/tree.ts';
import { advise } from '../../support/fix.ts';
import { timeOfId, type StoredJob } from '../../containers/repository/manifest.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { emptyReport, type JobOutcome, type SinkReport, type TransferReport } from '../../pipeline/report.ts';
import { withSession, type OperationOptions, type Session } from '../../pipeline/session.ts';
import { CkptError, usageError } from '../../support/errors.ts';
import { formatTime } from '../../support/units.ts';
import {
  editsOf,
  flagWords,
  mappingWords,
  runModeOf,
  type DestinationOptions,
  type MappingOptions,
} from '../transfer-options.ts';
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
import { applyOne } from '../../pipeline/apply.ts';
import { IN_PLACE, type JobChange, type Route } from '../../pipeline/change.ts';
import { noting, type Step } from '../../checkpoint/job/job.ts';
import { keepBytes } from '../../checkpoint/job/steps/copy.ts';
import { outputInStep } from '../../checkpoint/job/steps/output.ts';
import { moveOf } from '../move.ts';
import { fingerprintsIn } from '../../containers/repository/fingerprints.ts';
import type { MoveOptions } from '../amend/kafka.ts';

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
  /** Of the backup's own sink, if that was written to `sink`. */
  output?: TransferReport;
}

const SINK_LEFT: Finding = {
  code: 'not-checked',
  severity: 'warning',
  message: "The backup holds the query's sink too, and that is not restored.",
  ...advise('To have it written there, or to check one that has survived, add', '--sink', 'OUT'),
};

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
  const { as, offsets, topics: topic, jars: jar, python, spark, sparkHome, partitions, stateStore } = options;
  const rewriting = {
    as,
    ...editsOf(options),
    sink,
    offsets,
    topic,
    jar,
    python,
    spark,
    'spark-home': sparkHome,
    partitions: partitions?.toString(),
    'state-store': stateStore,
    brokers: options.brokers,
    mirror: options.mirror,
  };
  const [flag] = Object.entries(rewriting).find(([, value]) => Object.keys(value ?? {}).length > 0) ?? [];
  if (exact && flag) throw usageError(`--exact keeps the bytes, so it does not go with --${flag}`);
}

/** The backup's own files do not show that it has lost its state. */
export function lacking(lostState: readonly string[]): Step {
  const message = 'An earlier backup of this query has this state, and this one has not.';
  const findings = lostState.map((path): Finding => ({ code: 'missing-state', severity: 'error', path, message }));
  return (job) => Promise.resolve({ ...job, checkpoint: noting(job.checkpoint, { findings }) });
}

/** The backup's sink goes where there is none, or only what an interrupted restore has left. */
async function storedSink(
  session: Session,
  repository: Repository,
  { sink }: StoredJob,
  to: string | undefined,
): Promise<Route | undefined> {
  if (!sink || to === undefined) return undefined;
  const { store, location } = await session.place(to);
  const top = await listIfThere(store, location.path, { shallow: true });
  if (top.length > 0 && !top.some(isMarkerFile)) return undefined;
  return { from: await BackupTree.open(repository, sink, `${repository.uri}#sink`), to, lastUsedAt: sink.source };
}

async function changeFor(
  session: Session,
  options: RestoreOptions & MoveOptions,
  checkpoint: Route,
  output?: Route,
): Promise<JobChange> {
  if (options.exact) return { purpose: 'copy', checkpoint, steps: [keepBytes] };
  const change = await moveOf(session, checkpoint, options);
  if (output) return { ...change, output };
  if (!options.rewindSink) return change;
  return {
    ...change,
    output: change.output && { ...change.output, to: IN_PLACE },
    steps: [...change.steps, outputInStep],
  };
}

export function withRewindHint(finding: Finding): Finding {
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
    const { repository } = opened;
    const { destination, replace, exact, rewindSink } = options;
    const { uri } = (await session.place(destination)).location;
    const transfer = async (name: BackupName, lostState: readonly string[]): Promise<JobOutcome | CkptError> => {
      const chosen = await orDamage(openBackup(repository, name));
      if (chosen instanceof CkptError) return chosen;
      const { tree, stored } = chosen;
      const output = await orDamage(storedSink(session, repository, stored, options.sink));
      if (output instanceof CkptError) return output;
      const damage = (): CkptError | undefined =>
        tree.damage ?? (output?.from instanceof BackupTree ? output.from.damage : undefined);
      const route = { from: tree, to: destination, lastUsedAt: stored.checkpoint.source };
      const change = await changeFor(session, { ...options, fingerprints: fingerprintsIn(stored) }, route, output);
      const flags = [...mappingWords(options), ...flagWords({ id: name.id, exact, 'rewind-sink': rewindSink })];
      const run = {
        command: ['ckpt', 'restore', options.repository, destination, ...flags],
        replace,
        ...runModeOf(options),
      };
      try {
        const outcome = await applyOne(session, { ...change, steps: [...change.steps, lacking(lostState)] }, run);
        return outcome.checkpoint.status === 'done' ? outcome : (damage() ?? outcome);
      } catch (error) {
        const found = damage();
        if (found) return found;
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
          ? unreadableBackup(id, outcome, emptyReport(repository.uri, uri))
          : outcome.checkpoint;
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
        sink: outcome instanceof CkptError ? undefined : outcome.sink,
        output: outcome instanceof CkptError ? undefined : outcome.output,
        findings: [
          ...findings,
          ...ofChoice,
          ...(backup?.hasSink && !exact && options.sink === undefined ? [SINK_LEFT] : []),
        ],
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
