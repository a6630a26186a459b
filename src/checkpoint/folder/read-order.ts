import type { Entry } from '../../stores/store.ts';
import type { Snapshot } from './snapshot.ts';

/** The files that can be read side by side, and those that are best read in the order of their stream. */
export function byReadOrder<File extends Pick<Entry, 'path'>>(
  snapshot: Snapshot,
  files: readonly File[],
): { anyOrder: File[]; inOrder: File[] } {
  const place = ({ path }: File): number =>
    snapshot.readsThrough(path) ? (snapshot.tree.streamOrder?.(path) ?? -1) : -1;
  return {
    anyOrder: files.filter((file) => place(file) < 0),
    inOrder: files.filter((file) => place(file) >= 0).sort((left, right) => place(left) - place(right)),
  };
}
