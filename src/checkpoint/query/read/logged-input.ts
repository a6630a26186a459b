import { decodeLoggedPath } from '../../../formats/query/logged-path.ts';
import { asNumber, asObject, parseJson } from '../../../formats/query/log-text.ts';
import { currentFiles } from '../../batch-log/log-folder.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { linesOf, loggedPathOf } from '../../sink/amend/log-content.ts';
import type { FileSource } from './sources.ts';

/** A file that a source has seen. */
export interface LoggedInput {
  uri: string;
  /** Its modification time when it was seen. */
  time: number;
  /** The batch of the source's own log, which a query's batch names as its `logOffset`. */
  logOffset: number;
}

function parseLine(line: string): LoggedInput {
  const [, time, logOffset] = /,"timestamp":(\d+),"batchId":(\d+)\}$/.exec(line) ?? [];
  const fields = time === undefined ? asObject(parseJson(line)) : undefined;
  return {
    uri: decodeLoggedPath(loggedPathOf(line)),
    time: Number(time ?? asNumber(fields?.timestamp)),
    logOffset: Number(logOffset ?? asNumber(fields?.batchId)),
  };
}

/** All that a source has seen after this offset of its log, some files at a time. For a log that has been checked. */
export async function* loggedInput(snapshot: Snapshot, { log }: FileSource, after = -1): AsyncGenerator<LoggedInput[]> {
  for (const { path } of currentFiles(log).files.filter(({ batch }) => batch > after)) {
    for await (const lines of linesOf(snapshot, path)())
      yield lines.map(parseLine).filter((file) => file.logOffset > after);
  }
}
