/** Where an operation stands. The totals are absent while it only waits or reads metadata. */
export interface Progress {
  /** What is being done, in a few words. */
  phase: string;
  bytes?: number;
  totalBytes?: number;
  files?: number;
  totalFiles?: number;
  /** Of a Spark job that ckpt has started. */
  tasks?: number;
  totalTasks?: number;
}

export type ProgressListener = (progress: Progress) => void;
