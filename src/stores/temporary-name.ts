import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';

/** A hidden sibling that neither Spark nor Hadoop takes for one of its own files. */
export function temporarySibling(path: string): string {
  return posix.join(posix.dirname(path), `.ckpt-${randomUUID()}.tmp`);
}

export function isTemporaryName(name: string): boolean {
  return /^\.ckpt-[\da-f-]{36}\.tmp$/.test(name);
}
