// What an operation asks of the pipeline.
import type { Finding } from '../checkpoint/findings/finding.ts';
import type { Step, Surroundings } from '../checkpoint/job/job.ts';
import type { Intent } from '../checkpoint/job/judge.ts';
import type { Tree } from '../stores/tree.ts';
import type { Destination } from './destinations/destination.ts';
import type { EngineRequest } from './engines/choose.ts';

/** The folder is changed where it lies, and its originals are kept beside it. */
export const IN_PLACE = Symbol('in place');

/** One folder of a job, and what becomes of it. Jobs that name the same folder share it. */
export interface Route {
  /** A folder or an archive, or a tree such as a backup. */
  from: string | Tree;
  /** A folder, an archive, or a destination such as a repository. Without it, the folder is only read. */
  to?: string | Destination | typeof IN_PLACE;
  /** Where the job will see it, if not at `to`. */
  as?: string;
  /** Where the job last used it, if not at `from`. */
  lastUsedAt?: string;
  /** Has the cluster's own job copy it. */
  engine?: EngineRequest;
}

export interface JobChange {
  purpose: Intent;
  checkpoint: Route;
  inputs?: readonly Route[];
  output?: Route;
  /** A copy has `keepBytes` among them, and a move has `move`. */
  steps: readonly Step[];
  /** `anything`: the checkpoint's folder is not looked into. `whole`: it is listed whole, and not split into its parts. */
  takes?: 'anything' | 'whole';
  /** Whether a job that is seen to run is refused, unless forced. By default it is where a folder changes in place. */
  mustBeStopped?: boolean;
  build?: Surroundings['build'];
  /** The errors that the change brings back on purpose. */
  tolerates?: (finding: Finding) => boolean;
}

export interface RunMode {
  /** `plan` is a dry run. `stage` copies what will not change, and leaves nothing startable. */
  until?: 'plan' | 'stage' | 'publish';
  force?: boolean;
  shallow?: boolean;
}

export interface Run extends RunMode {
  /** The command that does the same, from `ckpt` on. A marker names it, unless the session knows how it was typed. */
  command: readonly string[];
  /** Move aside what lies at a destination; with `force`, even from under a running job. */
  replace?: boolean;
  /** A checkpoint's destination that already holds the very result counts as done. That of any other folder always does. */
  keepsEqual?: boolean;
}
