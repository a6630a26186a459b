import type { Finding } from '../../../checkpoint/findings/finding.ts';
import type { TransferReport } from '../../../pipeline/report.ts';
import type { StopReport } from '../../stop/index.ts';
import type { Failure } from '../failure.ts';
import type { JobStop } from '../stop.ts';

export interface MovedJob {
  name: string;
  /**
   * How far it has come. `untouched`: it runs if it ran before. `stopping`: it was asked to stop, and not seen to end.
   * `launched`: its `start` was run, and no new batch has been seen. `running`: it has finished a batch on the new root.
   */
  state: JobStop['state'] | 'moved' | 'launched' | 'running';
  /** The checkpoint on which it can be started now. Null if it may still run, or must wait for this move to finish. */
  startOn: string | null;
  /** The plan, until it has been carried out. Null if an earlier run has moved the job. */
  checkpoint: TransferReport | null;
  /** Its inputs and its sink, where they move. */
  folders: TransferReport[];
  stop: StopReport | null;
  /** What the move takes on trust, since the files cannot tell. Each completes "provided that …". */
  assumptions: string[];
  /** Its `start` for the new root, and the file that takes that command's output. */
  command: string[] | null;
  log: string | null;
  /** Milliseconds from its last sign of life on the old root to its first batch on the new, or else to the end of the move. */
  downtime: number | null;
  failure: Failure | null;
}

export interface MoveReport {
  destination: string;
  /** `unchanged`: an earlier run has done it all. */
  status: 'done' | 'unchanged' | 'copied-ahead' | 'planned' | 'blocked' | 'failed';
  /** The last that was begun. */
  phase: 'rehearse' | 'copy-ahead' | 'stop' | 'move' | 'start';
  /** How often it copied ahead. */
  rounds: number;
  /** Each writer before its readers. */
  jobs: MovedJob[];
  failure: Failure | null;
  /** If it was blocked or has failed: the words of the command that goes on from here. */
  next: string[] | null;
  findings: Finding[];
}
