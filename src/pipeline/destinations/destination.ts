import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import type { Plan, WatchedPlan } from '../plan.ts';

/** Where the pipeline writes: a folder, an archive, a backup repository, or the source itself for a rewrite. */
export interface Destination {
  readonly uri: string;
  /** Where what lay there before has gone, or would go. */
  readonly keptAt: string | undefined;
  /** What the user should know about this way of writing. None of it blocks. */
  readonly findings?: readonly Finding[];
  /** It moves its earlier content away before it reads the source, so the source must be checked first. */
  readonly displacesFirst?: boolean;
  /** The state does not pass through ckpt, so it cannot be checked on the way. */
  readonly bypassed?: boolean;
  /** What an earlier run had written, and this one has kept. */
  readonly reused?: { files: number; bytes: number };
  /** Refuses a destination that must not be written. It changes nothing. */
  check(): Promise<void>;
  /** What follows from putting this very plan here. It changes nothing, and may refuse. */
  weigh?(plan: Plan): Promise<Finding[]>;
  /**
   * Writes all that can be written without the result looking startable, and gives the result to check where it can be
   * read back. It calls `confirm` after its last read, which throws if the source has changed or has proved damaged.
   * After a change it is called again.
   */
  stage(plan: WatchedPlan, confirm: () => Promise<void>): Promise<Snapshot | undefined>;
  /** Makes what was staged count. */
  publish(): Promise<void>;
  /** Takes away what was staged, as far as it can, unless the next run can use it. It never throws. */
  abandon(cause?: unknown): Promise<void>;
}
