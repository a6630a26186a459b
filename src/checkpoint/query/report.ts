import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import type { LoggedFolder } from '../batch-log/report.ts';
import type { Inspection } from '../kinds/inspection.ts';
import type { SinkSummary } from '../sink/report.ts';

interface SourceBase {
  /** Its folder under `sources/`: a number, or the name that the query gave it. */
  id: string;
  /** Its line in the newest offsets file; null if it has had no data. */
  offset: string | null;
}

/** A source that reads the files of a folder. */
export interface FileSourceReport extends SourceBase {
  type: 'files';
  /** The batch of the source's own log that the query has reached. */
  logOffset: number | null;
  /** How many input files it has seen. */
  files: number;
  folders: LoggedFolder[];
  /** The logged time of its oldest file, in ISO 8601. */
  oldestFileTime: string | null;
  /** The logged time of its newest file, in ISO 8601. */
  newestFileTime: string | null;
}

export interface KafkaPartition extends KafkaPosition {
  /** Where the query goes on: before `offset` if the last planned batch has not been committed. Null if no file tells. */
  committedOffset: string | null;
}

/** A source that reads Kafka topics. */
export interface KafkaSourceReport extends SourceBase {
  type: 'kafka';
  partitions: KafkaPartition[];
}

/** A source that reads a Delta table. */
export interface DeltaSourceReport extends SourceBase {
  type: 'delta';
  /** The query resumes only on the table with this id. */
  tableId: string;
  /** The table's version up to which the last batch was planned, in decimal. */
  tableVersion: string;
  /** The position within that version, in decimal. */
  index: string;
  /** Where the query goes on: before `tableVersion` if that batch has not been committed. Null if no file tells. */
  committedVersion: string | null;
}

/** Any other source. Its offsets and its folder are copied unchanged. */
export interface UnknownSourceReport extends SourceBase {
  type: 'unknown';
}

export type SourceReport = FileSourceReport | KafkaSourceReport | DeltaSourceReport | UnknownSourceReport;

/** One stateful operator. */
export interface StateOperatorReport {
  /** Its folder under `state/`. */
  id: number;
  /** Spark records it from 4.0 on. */
  name: string | null;
  provider: 'hdfs' | 'rocksdb' | 'other';
  /** Whether RocksDB writes changelogs between its snapshots. */
  changelog: boolean;
  /** Whether its files carry checkpoint ids. */
  checkpointIds: boolean;
  partitions: number;
  /** Each partition's stores: `default`, or the four of a join. */
  stores: string[];
  /** The version that the next batch loads. */
  version: number;
  /** Whether every file of that version is there; null if the provider is unknown. */
  complete: boolean | null;
  /** How many files that version needs. */
  files: number;
  /** Their size. */
  bytes: number;
  /** The same for each partition, in order. */
  partitionBytes: number[];
}

/** A Structured Streaming checkpoint. */
export interface StructuredInspection extends Inspection {
  kind: 'structured';
  queryId: string | null;
  /** The newest batch in `offsets/`. */
  lastPlannedBatch: number | null;
  /** The newest batch in `commits/`. */
  lastCommittedBatch: number | null;
  /** The batch that a restart runs first. */
  nextBatch: number | null;
  /** When the last planned batch began, in ISO 8601. */
  batchTime: string | null;
  /** The watermark that the next batch starts with, in ISO 8601. */
  watermark: string | null;
  /** The settings that Spark takes from the checkpoint, whatever the new submission says. */
  settings: Record<string, string>;
  sources: SourceReport[];
  state: StateOperatorReport[];
  /** The sink that `--sink` named. */
  sink: (SinkSummary & { uri: string }) | null;
}
