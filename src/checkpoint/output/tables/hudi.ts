import type { WriterBatches } from '../../../formats/tables/delta-log.ts';
import { isHudiCommit, parseHudiBatches } from '../../../formats/tables/hudi-commit.ts';
import { collect } from '../../../stores/content.ts';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { pathsOf, type Tree } from '../../../stores/tree.ts';
import { ignoring } from '../../../support/errors.ts';
import { inParallel } from '../../../support/parallel.ts';
import { MIB } from '../../../support/units.ts';
import { childrenOf, type Table } from './table.ts';

export const HUDI_LOG = '.hoodie';
const LARGEST_COMMIT = 16 * MIB;
/** Hudi archives all but about 30, and its sink looks no further. */
const MOST_COMMITS = 200;

async function readWriters(tree: Tree, folder: string, names: readonly string[]): Promise<WriterBatches> {
  const paths = names
    .filter(isHudiCommit)
    .slice(-MOST_COMMITS)
    .map((name) => `${folder}/${name}`);
  tree.expectReads(paths);
  const read = async (path: string): Promise<[string, number][]> => [
    ...parseHudiBatches(await collect(await tree.open(path), path, LARGEST_COMMIT)),
  ];
  const commits = await inParallel(paths, DEFAULT_CONCURRENCY, (path) =>
    read(path).catch(ignoring('not-found', 'limit-exceeded')),
  );
  return new Map(commits.flatMap((batches) => batches ?? []));
}

export async function readHudiTable(tree: Tree): Promise<Table | undefined> {
  const names = pathsOf(await childrenOf(tree, HUDI_LOG));
  if (!names.includes('hoodie.properties')) return undefined;
  // Hudi 1.0 gave the timeline a folder of its own.
  const timeline = names.includes('timeline') ? `${HUDI_LOG}/timeline` : HUDI_LOG;
  return {
    kind: 'hudi',
    uri: tree.uri,
    log: HUDI_LOG,
    owner: 'unknown',
    lastBatch: undefined,
    namedWriters: await readWriters(
      tree,
      timeline,
      timeline === HUDI_LOG ? names : pathsOf(await childrenOf(tree, timeline)),
    ),
    unchecked: 'Hudi remembers batches under a name from the job’s options, and not under the query’s id.',
    remedy: (first) =>
      `Give the job a new hoodie.datasource.write.streaming.checkpoint.identifier. Unless it upserts, also take the rows from batch ${first} on out of the table.`,
  };
}
