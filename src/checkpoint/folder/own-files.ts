// The names that ckpt itself puts into a job's folders, and beside them.
import type { Entry } from '../../stores/store.ts';
import { withoutSidecar } from '../batch-log/log-folder.ts';
import { isTemporaryName } from '../../stores/temporary-name.ts';

/** Lies in a folder for as long as it is written where it is. */
export const MARKER = '_ckpt_incomplete';

/**
 * Spark starts afresh on a folder without start files. While those are away, it takes this file for the newest batch,
 * cannot read it, and fails.
 */
export const BARRIERS = { dstream: 'checkpoint-9999999999999', structured: 'offsets/999999999999' } as const;

/** Also that of a checkpoint further down. */
export function isBarrier(path: string): boolean {
  return Object.values(BARRIERS).some(
    (barrier) => path.endsWith(barrier) && /(^|\/)$/.test(path.slice(0, -barrier.length)),
  );
}

/** The marker, a lease beside it, a barrier, or a store's temporary file for one of them. */
export function isMarkerFile({ path }: Entry): boolean {
  if (isTemporaryName(path.replace(/^offsets\//, '')) || isBarrier(withoutSidecar(path))) return true;
  return !path.includes('/') && path.includes(MARKER);
}

/** Whether a path leads through a folder that an earlier run has kept or staged. */
export function isSetAside(path: string): boolean {
  return /\.ckpt-(originals|replaced|partial)-/.test(path);
}
