import { posix } from 'node:path';
import { withoutSidecar } from '../../checkpoint/batch-log/log-folder.ts';
import { replaceStored } from '../../stores/content.ts';
import type { Entry, Store } from '../../stores/store.ts';
import { pathsOf } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { isPathList, readOwnJson } from '../own-json.ts';

/** Lies among the originals of a change in place, unless they tell as much by themselves. */
export const UNDO_RECORD = '_ckpt_undo';

export interface UndoRecord {
  /** The name of the folder that was changed. */
  of: string;
  /** The files that it did not have before. */
  added: string[];
  /** The files of its batches, as it was left. Any other shows that the job has run since. */
  batches: string[];
}

export function batchFiles(entries: readonly Entry[]): string[] {
  const isOfABatch = /^((offsets|commits|_spark_metadata)\/|checkpoint-)\d+(\.bk|\.compact)?$/;
  return pathsOf(entries).filter((path) => isOfABatch.test(path));
}

function impliedBy(folder: string, originals: readonly Entry[]): UndoRecord | undefined {
  const [, of] = /^(.+)\.ckpt-originals-\w+$/s.exec(posix.basename(folder)) ?? [];
  return of === undefined || originals.length === 0 ? undefined : { of, added: [], batches: batchFiles(originals) };
}

export async function writeUndoRecord(
  store: Store,
  folder: string,
  originals: readonly Entry[],
  full: UndoRecord,
): Promise<void> {
  // A file that is put back loses the checksum of its replacement anyway.
  const record = { ...full, added: full.added.filter((path) => withoutSidecar(path) === path) };
  const text = JSON.stringify(record);
  if (text === JSON.stringify(impliedBy(folder, originals))) return;
  await replaceStored(store, posix.join(folder, UNDO_RECORD), text);
}

export async function readUndoRecord(store: Store, folder: string, originals: readonly Entry[]): Promise<UndoRecord> {
  const record = originals.some(({ path }) => path === UNDO_RECORD)
    ? await readOwnJson<UndoRecord>(store, posix.join(folder, UNDO_RECORD))
    : impliedBy(folder, originals);
  if (typeof record?.of === 'string' && isPathList(record.added) && isPathList(record.batches))
    return record as UndoRecord;
  throw new CkptError('not-found', `${store.uri(folder)} holds no originals that ckpt can put back`, {
    hint: 'Name the folder that the rewrite, rewind or repair printed. Its name has .ckpt-originals- in it.',
  });
}
