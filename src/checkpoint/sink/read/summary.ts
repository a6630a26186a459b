import type { LoggedFolder } from '../../batch-log/report.ts';

/** A file sink's output folder, by the account of its `_spark_metadata`. */
export interface SinkSummary {
  /** The newest batch in its log. */
  lastBatch: number | null;
  /** The newest batch at which the log was compacted. */
  lastCompaction: number | null;
  /** How many files the log names. */
  files: number;
  /** Their logged size. */
  bytes: number;
  /** Logged files that are absent or of another size. */
  missingFiles: number;
  /** Data files that the log does not name, as a failed batch leaves them. Readers ignore them. */
  unloggedFiles: number;
  /** Where the log says that the files are. */
  folders: LoggedFolder[];
}
