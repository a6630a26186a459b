import { constants } from 'node:fs';
import { access, open, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { onDisk } from '../../stores/local/errors.ts';
import { CkptError, messageOf, systemCodeOf } from '../../support/errors.ts';
import type { FileEdit } from './node-edits.ts';
import type { NodeFile } from './types.ts';

/** Changes every file or none: each is checked and copied before the first is touched. */
export async function applyEdits(edits: readonly FileEdit[]): Promise<NodeFile[]> {
  const changes = edits.filter(({ before, after }) => !before.equals(after));
  for (const { path } of changes) {
    for (const needed of [path, dirname(path)]) await onDisk('write', needed, () => access(needed, constants.W_OK));
  }
  const backups = new Map<FileEdit, string>();
  for (const edit of changes) backups.set(edit, await onDisk('write', edit.path, () => keepCopy(edit)));

  for (const [index, { path, after }] of changes.entries()) {
    try {
      await overwrite(path, after);
    } catch (error) {
      await Promise.allSettled(changes.slice(0, index + 1).map((edit) => overwrite(edit.path, edit.before)));
      throw new CkptError('failed', `Cannot write ${path}: ${messageOf(error)}`, {
        hint: `The originals are kept as ${[...backups.values()].join(' and ')}.`,
        cause: error,
      });
    }
  }
  return edits.map((edit) => {
    const backup = backups.get(edit);
    return backup === undefined ? { path: edit.path, state: 'correct' } : { path: edit.path, state: 'changed', backup };
  });
}

async function keepCopy({ path, before }: FileEdit): Promise<string> {
  const { mode } = await stat(path);
  for (let number = 1; ; number++) {
    const copy = `${path}.ckpt-${number}.bak`;
    try {
      await writeFile(copy, before, { flag: 'wx', mode, flush: true });
      return copy;
    } catch (error) {
      if (systemCodeOf(error) !== 'EEXIST') throw error;
    }
  }
}

/** In place, since a bind mount cannot be renamed over. That also keeps the mode, the owner and any link. */
async function overwrite(path: string, bytes: Buffer): Promise<void> {
  const file = await open(path, 'r+');
  try {
    await file.writeFile(bytes);
    await file.truncate(bytes.length);
    await file.sync();
  } finally {
    await file.close();
  }
}
