import { filesSincePreviousCompaction, withoutSidecar } from '../../batch-log/log-folder.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import { listSinkLog, readSink, SINK_LOG, type Sink } from './sink.ts';

/**
 * The batches in the listed log, and their files alone. A listing is not taken at one instant, so it can show a batch
 * but not its files; a second one shows them.
 */
export async function readGrowingSink(listed: Snapshot): Promise<Sink> {
  const logs = new Set(filesSincePreviousCompaction(listSinkLog(listed)).map((file) => file.path));
  const cut = (snapshot: Snapshot, keeps: (path: string) => boolean): Snapshot =>
    snapshot.edit({ omit: ({ path, kind }) => kind === 'file' && !keeps(withoutSidecar(path)) });
  const withoutLaterBatches = (path: string): boolean => logs.has(path) || !path.startsWith(`${SINK_LOG}/`);

  let sink = await readSink(cut(listed, withoutLaterBatches));
  if (sink.summary.missingFiles > 0) {
    sink = await readSink(cut(new Snapshot(listed.tree, await listed.tree.list()), withoutLaterBatches));
  }
  const { snapshot, present, summary } = sink;
  return {
    ...sink,
    snapshot: cut(snapshot, (path) => logs.has(path) || present.has(path)),
    summary: { ...summary, unloggedFiles: 0 },
  };
}
