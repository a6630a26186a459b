import type { Command } from '../command.ts';
import { aliasCommand } from './alias.ts';
import { backupCommand } from './backup.ts';
import { backupsCommand } from './backups.ts';
import { copyCommand } from './copy.ts';
import { inspectCommand } from './inspect.ts';
import { migrateCommand } from './migrate.ts';
import { restoreCommand } from './restore.ts';
import { rewriteCommand } from './rewrite.ts';
import { stopCommand } from './stop.ts';
import { verifyCommand } from './verify.ts';

export const COMMANDS: readonly Command[] = [
  inspectCommand,
  migrateCommand,
  rewriteCommand,
  copyCommand,
  aliasCommand,
  backupCommand,
  backupsCommand,
  restoreCommand,
  verifyCommand,
  stopCommand,
];
