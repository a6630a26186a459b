export type { Inspection, Reference } from './checkpoint/kinds/inspection.ts';
export type * from './checkpoint/dstream/report.ts';
export type { Finding, FindingCode, Outcome, Severity } from './checkpoint/findings/finding.ts';
export type { Change, MapRule } from './checkpoint/addresses/mapping.ts';
export type * from './checkpoint/query/report.ts';
export type { StateStoreName } from './checkpoint/query/reshape/shape.ts';
export type * from './checkpoint/sink/report.ts';
export type * from './checkpoint/batch-log/report.ts';
export type { OffsetChange } from './checkpoint/amend/amendment.ts';
export type { PartitionLag } from './checkpoint/kafka/lag.ts';
export type { MirrorPlace } from './checkpoint/kafka/mirror.ts';
export type { BrokerOptions, MirrorOptions } from './operations/kafka/options.ts';
export type { RewindTarget } from './checkpoint/amend/requests.ts';
export type { AmendReport } from './operations/amend/in-place.ts';
export { offsets, type OffsetsOptions, type OffsetsReport, type SourceOffsets } from './operations/amend/offsets.ts';
export { repair, type RepairOptions } from './operations/amend/repair.ts';
export { rewind, type RewindOptions, type RewindReport } from './operations/amend/rewind.ts';
export type { SinkReport } from './pipeline/report.ts';
export { undo, type UndoOptions } from './operations/amend/undo.ts';
export { alias, type AliasOptions, type AliasReport } from './operations/alias/index.ts';
export {
  backup,
  backupEvery,
  type BackupEveryOptions,
  type BackupOptions,
  type BackupReport,
} from './operations/backup/backup.ts';
export type { BackupSeriesReport } from './operations/backup/series.ts';
export { rekey, type RekeyOptions, type RekeyReport } from './operations/backup/rekey.ts';
export {
  listBackups,
  type BackupsReport,
  type BackupSummary,
  type HistorySummary,
  type ListBackupsOptions,
} from './operations/backup/list.ts';
export { drop, type DropOptions, type DropReport } from './operations/backup/drop.ts';
export { restore, type RestoreOptions, type RestoreReport } from './operations/backup/restore.ts';
export { verify, type VerifyOptions, type VerifyReport } from './operations/backup/verify.ts';
export { copy, type CopyOptions } from './operations/copy.ts';
export {
  doctor,
  type AbilityCheck,
  type Diagnosis,
  type DoctorOptions,
  type DoctorReport,
} from './operations/doctor.ts';
export { exportState, type ExportOptions, type ExportReport } from './operations/export.ts';
export { inspect, type InspectOptions, type InspectReport } from './operations/inspect.ts';
export {
  inspectAll,
  type CheckpointSummary,
  type InspectAllOptions,
  type InspectAllReport,
} from './operations/inspect-all.ts';
export { migrate, type MigrateOptions, type MigrateReport } from './operations/migrate/index.ts';
export { rewrite, type RewriteOptions } from './operations/rewrite.ts';
export type { OperationOptions } from './pipeline/session.ts';
export { stop, type DriverSummary, type StopOptions, type StopReport, type WorkLeft } from './operations/stop/index.ts';
export type { TransferReport } from './pipeline/report.ts';
export type { MappingOptions } from './operations/transfer-options.ts';
export { CkptError, type ErrorCode, type ErrorReport } from './support/errors.ts';
export type { Fix } from './support/fix.ts';
export type { Progress, ProgressListener } from './support/progress.ts';
export { checkJobs, type CheckedJob, type CheckJobsOptions, type JobsCheckReport } from './operations/jobs/check.ts';
export type { Failure } from './operations/jobs/failure.ts';
export { initJobs, type DraftJob, type InitJobsOptions, type JobsInitReport } from './operations/jobs/init/index.ts';
export { moveJobs, type MovedJob, type MoveJobsOptions, type MoveReport } from './operations/jobs/move/index.ts';
export { move, type MoveOptions } from './operations/jobs/move/one-job.ts';
export {
  rewindJobs,
  type JobsRewindReport,
  type RewindJobsOptions,
  type RewoundJob,
} from './operations/jobs/rewind.ts';
export { stopJobs, type JobStop, type JobsStopReport, type StopJobsOptions } from './operations/jobs/stop.ts';
export {
  backupJobs,
  backupJobsEvery,
  type BackedUpJob,
  type BackupJobsEveryOptions,
  type BackupJobsOptions,
  type JobsBackupReport,
} from './operations/jobs/backup/index.ts';
export {
  keepStandby,
  restoreJobs,
  type JobsRestoreReport,
  type KeepStandbyOptions,
  type RestoredJob,
  type RestoreJobsOptions,
} from './operations/jobs/restore/index.ts';
