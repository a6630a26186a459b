/** Where an operation stands. The totals are absent while it only waits or reads metadata. */
export interface Progress {
  /** What is being done, in a few words. */
  phase: string;
  bytes?: number;
  totalBytes?: number;
  files?: number;
  totalFiles?: number;
}

export type ProgressListener = (progress: Progress) => void;
