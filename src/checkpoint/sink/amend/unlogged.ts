import { pathsOf } from '../../../stores/tree.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { dataFilesWhere } from '../read/data-files.ts';
import { readSink } from '../read/sink.ts';

const MOST_NAMED = 100_000;

/** The data files that a sink's log does not name. */
export async function unloggedFiles(snapshot: Snapshot): Promise<string[]> {
  const { present, summary } = await readSink(snapshot);
  if (summary.unloggedFiles === 0) return [];
  const atMost = Math.min(summary.unloggedFiles, MOST_NAMED);
  return pathsOf(await dataFilesWhere(snapshot, ({ path }) => !present.has(path), atMost));
}
