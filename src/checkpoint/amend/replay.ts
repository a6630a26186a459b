// Going back loses the rows of the later batches, unless Spark can read their input again.
import { pathUnder } from '../../formats/address.ts';
import type { Tree } from '../../stores/tree.ts';
import { cached } from '../../support/cached.ts';
import { hasCode } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import { currentFiles } from '../batch-log/log-folder.ts';
import type { Finding } from '../findings/finding.ts';
import { sinkLogIn } from '../query/read/upstream.ts';
import { linesOf, loggedTimeOf } from '../sink/amend/log-content.ts';
import { listSinkLog } from '../sink/read/sink.ts';
import type { Snapshot } from '../folder/snapshot.ts';
import type { Reach, ReplayedFile } from './requests.ts';

type IsThere = (file: ReplayedFile) => boolean;

/** A sink writes anew what it takes back. Only what has been pruned from the start of its log is gone. */
async function stillInSink(sink: Snapshot): Promise<IsThere> {
  let oldest = Infinity;
  for (const { path } of currentFiles(listSinkLog(sink)).files) {
    for await (const lines of linesOf(sink, path)())
      for (const line of lines) oldest = Math.min(oldest, loggedTimeOf(line));
  }
  return ({ time }) => time >= oldest;
}

async function stillInFolder(tree: Tree): Promise<IsThere | undefined> {
  try {
    const sink = await sinkLogIn(tree);
    if (sink) return await stillInSink(sink);
    const paths = new Set((await tree.list()).map(({ path }) => `/${path}`));
    return ({ folder, uri }) => paths.has(pathUnder(folder, uri) ?? '');
  } catch (error) {
    if (hasCode(error, 'not-found')) return () => false;
    if (hasCode(error, 'denied')) return undefined;
    throw error;
  }
}

/** A folder that is out of reach is taken on trust, as Kafka is. */
export async function checkReplay(
  replayed: AsyncIterable<ReplayedFile[]> | Iterable<ReplayedFile[]>,
  reach: Reach,
): Promise<Finding[]> {
  const folders = new Map<string, Promise<IsThere | undefined>>();
  const gone = { files: 0, example: '' };
  for await (const files of replayed) {
    for (const file of files) {
      const { folder, uri } = file;
      const isThere = await cached(folders, folder, () => reach(folder).then((tree) => tree && stillInFolder(tree)));
      if (isThere?.(file) === false && gone.files++ === 0) gone.example = uri;
    }
  }
  if (gone.files === 0) return [];
  return [
    {
      code: 'input-gone',
      severity: 'error',
      message: `The batches that are taken back read ${count(gone.files, 'input file that is', 'input files that are')} no longer there, such as ${gone.example}. Spark cannot read those rows again, so they would be lost.`,
      hint: 'Put the files back, as from the archive of cleanSource, with their times. Or go back less far.',
    },
  ];
}
