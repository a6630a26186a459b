import { posix } from 'node:path';
import type { ByteRange, Entry, OpenFile, Store } from './store.ts';

/** A folder to read, wherever it lies: on a store, in an archive or in a backup. Paths are relative to it. */
export interface Tree {
  /** Its address, for messages. */
  readonly uri: string;
  /** All that it holds now, sorted by path. */
  list(): Promise<Entry[]>;
  open(path: string, range?: ByteRange): Promise<OpenFile>;
  /** Says which files are about to be opened, so that a store where each call is dear can fetch them together. */
  expectReads(paths: readonly string[]): void;
}

export function folderTree(store: Store, root: string): Tree {
  return {
    uri: store.uri(root),
    list: () => store.list(root),
    open: (path, range) => store.open(posix.join(root, path), range),
    expectReads: (paths) => store.expectReads?.(paths.map((path) => posix.join(root, path))),
  };
}
