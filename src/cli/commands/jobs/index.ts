import type { Command } from '../../command.ts';
import { jobsBackupCommand } from './backup.ts';
import { jobsCheckCommand } from './check.ts';
import { jobsInitCommand } from './init.ts';
import { jobsMoveCommand } from './move.ts';
import { jobsRestoreCommand } from './restore.ts';
import { jobsRewindCommand } from './rewind.ts';
import { jobsStopCommand } from './stop.ts';

/** In the order of `ckpt jobs --help`. */
export const JOBS_COMMANDS: readonly Command[] = [
  jobsInitCommand,
  jobsCheckCommand,
  jobsStopCommand,
  jobsMoveCommand,
  jobsRewindCommand,
  jobsBackupCommand,
  jobsRestoreCommand,
];
