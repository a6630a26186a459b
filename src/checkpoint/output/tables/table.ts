import type { Entry } from '../../../stores/store.ts';
import { entriesBelow, listIfThere, type Tree } from '../../../stores/tree.ts';

/** A table that a query writes to. Each kind remembers the last batch of each writer, and skips any up to that one. */
export interface Table {
  kind: 'delta' | 'iceberg' | 'hudi';
  uri: string;
  /** The folder in it that holds its log. */
  log: string;
  /**
   * `other`: it names other queries alone. That is also how it looks after this query was given a new id. `unknown`: it
   * names no query, as when `foreachBatch` writes it.
   */
  owner: 'this' | 'other' | 'unknown';
  /** The newest batch of this query that it remembers; -1 if it was rolled back to before the first. */
  lastBatch: number | undefined;
  /** Where `lastBatch` is undefined: the newest batch under each name that a job has chosen, and that may be this one's. */
  namedWriters: ReadonlyMap<string, number>;
  /** What could not be told, in a sentence. */
  unchecked?: string;
  /** What to do so that it takes these batches again. */
  remedy(firstBatchToWriteAgain: number): string;
}

/** The files and folders right inside one of a tree's folders. A table's data files are far too many to list. */
export async function childrenOf(tree: Tree, folder: string): Promise<Entry[]> {
  const stored = tree.stored?.(folder);
  if (!stored) return entriesBelow(await tree.list(), folder).filter(({ path }) => !path.includes('/'));
  const { store, path } = stored;
  return (await store.stat(path))?.kind === 'directory' ? listIfThere(store, path, { shallow: true }) : [];
}
