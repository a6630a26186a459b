import { scanLogs } from '../../batch-log/file-logs.ts';
import { currentFiles, type FaultyFile } from '../../batch-log/log-folder.ts';
import {
  FolderTally,
  liesUnder,
  perFolder,
  perPrefix,
  rootOf,
  type TalliedFolder,
} from '../../batch-log/logged-folders.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { filesReadOnRestart, type FileSource } from './sources.ts';

/** What a file source's log holds. */
export interface SeenFiles {
  source: FileSource;
  files: number;
  /** The range of the logged modification times. */
  oldest: number;
  newest: number;
  folders: TalliedFolder[];
  /** The same, without what the user leaves on purpose. */
  unleft: TalliedFolder[];
  faults: FaultyFile[];
}

export async function readSeenFiles(
  snapshot: Snapshot,
  source: FileSource,
  leave: readonly string[],
): Promise<SeenFiles> {
  const [all, unleft] = [new FolderTally(), new FolderTally()];
  const rootFor = perFolder(rootOf, () => Math.max(all.depth, leave.length > 0 ? unleft.depth : 0));
  const leftFor = perPrefix((prefix) => liesUnder(prefix, leave), leave);
  const current = new Set(currentFiles(source.log).files);
  const totals = { files: 0, oldest: Infinity, newest: -Infinity };
  const faults = await scanLogs(snapshot, filesReadOnRestart(source), 'source', (file) => {
    if (!current.has(file)) return () => undefined;
    return ({ path, measure: time }) => {
      const root = rootFor(path).result;
      all.add(root, file.path);
      if (leave.length > 0 && !leftFor(path).result) unleft.add(root, file.path);
      totals.files++;
      totals.oldest = Math.min(totals.oldest, time);
      totals.newest = Math.max(totals.newest, time);
      return undefined;
    };
  });
  return { source, ...totals, folders: all.folders, unleft: (leave.length > 0 ? unleft : all).folders, faults };
}
