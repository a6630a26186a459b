import type { Command } from '../../command.ts';

/** In the order of `ckpt jobs --help`. */
export const JOBS_COMMANDS: readonly Command[] = [];
