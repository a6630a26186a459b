import { pathsOf } from '../../stores/tree.ts';
import type { Checkpoint, CheckpointKind } from '../kinds/checkpoint.ts';
import { inspectSink } from './inspect.ts';
import { readGrowingSink } from './read/live.ts';
import { listSinkLog, readSink, SINK_LOG, type Sink } from './read/sink.ts';
import type { FileSinkInspection } from './report.ts';
import { rewriteSink } from './rewrite/index.ts';
import { mendSink } from './amend/index.ts';

export type * from './report.ts';

/** The output folder of a file sink. */
export const fileSink: CheckpointKind<FileSinkInspection> = {
  recognizes: (entries) => entries.some(({ path }) => path === SINK_LOG || path.startsWith(`${SINK_LOG}/`)),

  async pin(listed, { live }): Promise<Checkpoint<FileSinkInspection>> {
    let sink = live ? await readGrowingSink(listed) : undefined;
    const snapshot = sink?.snapshot ?? listed;
    const read = async (): Promise<Sink> => (sink ??= await readSink(snapshot));
    const { files } = listSinkLog(snapshot);
    const [newest, paths] = [files.at(-1), pathsOf(files)];
    return {
      kind: 'file-sink',
      snapshot,
      position: newest && { batch: newest.batch },
      // With the newest file there first, a reader sees every row or an error, and a query repeats no batch.
      startFiles: [paths.slice(-1), paths.slice(0, -1)].filter((stage) => stage.length > 0),
      mayGrow: () => false,
      recorded: async () => ({ own: (await read()).roots.map(({ uri }) => uri), others: [] }),
      inspect: async (request) => inspectSink(await read(), request),
      steps: {
        accepts: ['dropMissing', 'pruneBefore', 'merge', 'trustFiles'],
        mend: (request) => mendSink(snapshot, { last: newest?.batch ?? 0, address: request.address }, request),
      },
      rewrite: async (request) => rewriteSink(await read(), request),
    };
  },
};
