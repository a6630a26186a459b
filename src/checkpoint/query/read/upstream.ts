// Where a query's input is another query's file sink, Spark takes the files and their times from that sink's log.
import { pathUnder } from '../../../formats/address.ts';
import { percentDecode } from '../../../formats/query/logged-path.ts';
import type { Tree } from '../../../stores/tree.ts';
import { PathTable } from '../../../support/path-table.ts';
import { currentFiles, nameOf } from '../../batch-log/log-folder.ts';
import { MARKER } from '../../folder/own-files.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import { linesOf, loggedPathOf } from '../../sink/amend/log-content.ts';
import { SINK_LOG, withLazyData } from '../../sink/read/data-files.ts';
import { listSinkLog } from '../../sink/read/sink.ts';
import { loggedInput, type LoggedInput } from './logged-input.ts';
import type { FileSource } from './sources.ts';

/** What a query has read of a sink, held against that sink's log. */
export interface Upstream {
  uri: string;
  /** A run of ckpt has not finished there. */
  isUnfinished: boolean;
  /** How many of the files that the query has read are still in the log. */
  shared: number;
  /** The files that it read last and the log no longer names: their batches were taken back. Older ones were pruned. */
  takenBack: { files: number; first?: LoggedInput };
}

/** The log of the folder, if it is a file sink. */
export async function sinkLogIn(tree: Tree): Promise<Snapshot | undefined> {
  const snapshot = await Snapshot.of(withLazyData(tree));
  return snapshot.entries.some(({ path }) => path.startsWith(SINK_LOG)) ? snapshot : undefined;
}

/** A sink puts a UUID into each file's name, so the name alone will do, wherever the folder has been moved. */
async function loggedNames(sink: Snapshot): Promise<PathTable> {
  const names = new PathTable();
  for (const { path } of currentFiles(listSinkLog(sink)).files) {
    for await (const lines of linesOf(sink, path)()) {
      for (const line of lines) names.set(percentDecode(nameOf(loggedPathOf(line))));
    }
  }
  return names;
}

export async function readUpstream(
  reader: Snapshot,
  source: FileSource,
  uri: string,
  sink: Snapshot,
): Promise<Upstream> {
  const names = await loggedNames(sink);
  const eachFile = async (visit: (file: LoggedInput, isLogged: boolean) => void): Promise<void> => {
    for await (const files of loggedInput(reader, source)) {
      for (const file of files) if (pathUnder(uri, file.uri) !== undefined) visit(file, names.has(nameOf(file.uri)));
    }
  };
  const seen = { shared: 0, unlogged: 0, newestShared: -Infinity };
  await eachFile(({ time }, isLogged) => {
    seen[isLogged ? 'shared' : 'unlogged']++;
    if (isLogged) seen.newestShared = Math.max(seen.newestShared, time);
  });
  const takenBack: Upstream['takenBack'] = { files: 0 };
  if (seen.unlogged > 0) {
    await eachFile((file, isLogged) => {
      if (isLogged || file.time < seen.newestShared) return;
      takenBack.files++;
      if (file.logOffset < (takenBack.first?.logOffset ?? Infinity)) takenBack.first = file;
    });
  }
  return { uri, isUnfinished: sink.entry(MARKER) !== undefined, shared: seen.shared, takenBack };
}
