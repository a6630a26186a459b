import { filesSincePreviousCompaction, withoutSidecar } from '../../batch-log/log-folder.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import { isOfTheLog } from './data-files.ts';
import { listSinkLog, readSink, type Sink } from './sink.ts';

/**
 * The batches in the listed log, up to `last`, and their files alone. A listing is not taken at one instant, so it can
 * show a batch but not its files; a second one shows them.
 */
export async function readGrowingSink(listed: Snapshot, last = Infinity): Promise<Sink> {
  const log = listSinkLog(listed);
  const upToLast = { ...log, files: log.files.filter(({ batch }) => batch <= last) };
  const logs = new Set(filesSincePreviousCompaction(upToLast).map((file) => file.path));
  const cut = (snapshot: Snapshot, keeps: (path: string) => boolean): Snapshot =>
    snapshot.edit({ omit: ({ path, kind }) => kind === 'file' && !keeps(withoutSidecar(path)) });
  const withoutLaterBatches = (path: string): boolean => logs.has(path) || !isOfTheLog(path);

  let sink = await readSink(cut(listed, withoutLaterBatches));
  if (sink.summary.missingFiles > 0 && !listed.tree.unlisted) {
    sink = await readSink(cut(new Snapshot(listed.tree, await listed.tree.list()), withoutLaterBatches));
  }
  const { snapshot, present, summary } = sink;
  return {
    ...sink,
    snapshot: cut(snapshot, (path) => logs.has(path) || present.has(path)),
    summary: { ...summary, unloggedFiles: 0 },
  };
}
