import { posix } from 'node:path';
import { asNumber, field, isInstance, parseJava, type Found } from '../../../formats/java/index.ts';
import type { Entry } from '../../../stores/store.ts';
import { hasCode, ignoring } from '../../../support/errors.ts';
import { groupBy } from '../../../support/group-by.ts';
import { MIB } from '../../../support/units.ts';
import type { InspectRequest } from '../../kinds/checkpoint.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import { isStateful } from './graph.ts';
import { placeOfRdd, type Metadata } from './metadata.ts';
import type { SavedRdd } from './needs.ts';

const PARTITIONER_BYTES = 16 * MIB;

/** A saved RDD's folder, wherever it lies. */
export interface StateFolder {
  rdd: SavedRdd;
  tree: Snapshot;
  /** In `tree`. */
  path: string;
  /** For findings. */
  name: string;
  exists: boolean;
  parts: Entry[];
}

function partsByFolder(tree: Snapshot): Map<string, Entry[]> {
  return groupBy(tree.files, ({ path }) => (/(^|\/)part-\d{5,9}$/.test(path) ? posix.dirname(path) : undefined));
}

async function outsideFolder(rdd: SavedRdd, { reach }: InspectRequest): Promise<StateFolder | undefined> {
  const outside = await reach?.(rdd.uri);
  if (!outside) return undefined;
  const entries = await outside.list().catch(ignoring('not-found'));
  const tree = new Snapshot(outside, entries ?? []);
  return { rdd, tree, path: '.', name: rdd.uri, exists: Boolean(entries), parts: partsByFolder(tree).get('.') ?? [] };
}

function partitionsOf(partitioner: Found): number | undefined {
  // A sort is asked for a number of partitions, and makes fewer if it has too few keys.
  const isExact = ['HashPartitioner', 'api.python.PythonPartitioner'].some((name) =>
    isInstance(partitioner, `org.apache.spark.${name}`),
  );
  if (isExact) return asNumber(field(partitioner, 'partitions') ?? field(partitioner, 'numPartitions'));
  const bounds = field(partitioner, 'rangeBounds');
  return typeof bounds === 'object' && bounds?.kind === 'array' ? bounds.elements.length + 1 : undefined;
}

/** How many parts a folder should have: by its `_partitioner`, else by its stream's, else by the stream's other state. */
async function statedParts({ rdd, tree, path }: StateFolder, all: readonly StateFolder[]): Promise<number> {
  const file = posix.join(path, '_partitioner');
  try {
    const stated = tree.entry(file) && partitionsOf(parseJava(await tree.read(file, PARTITIONER_BYTES)).contents[0]);
    if (stated !== undefined) return stated;
  } catch (error) {
    // Kryo wrote it, or it is torn. Spark does without it too.
    if (!hasCode(error, 'malformed', 'limit-exceeded')) throw error;
  }
  if (!isStateful(rdd.stream)) return 0;
  const siblings = all.filter((other) => other.rdd.stream === rdd.stream).map(({ parts }) => parts.length);
  return partitionsOf(field(rdd.stream.object, 'partitioner')) ?? Math.max(1, ...siblings);
}

/** The numbers of the parts that a folder has, and how many it should have. */
export async function countParts(
  folder: StateFolder,
  all: readonly StateFolder[],
): Promise<{ numbers: Set<number>; highest: number; expected: number }> {
  const numbers = new Set(folder.parts.map(({ path }) => Number(path.slice(path.lastIndexOf('-') + 1))));
  const highest = [...numbers].reduce((left, right) => Math.max(left, right), -1);
  return { numbers, highest, expected: Math.max(await statedParts(folder, all), highest + 1) };
}

/** The folders of the saved RDDs, apart from those on a file system that the user did not name. */
export async function readState({ snapshot: tree, loaded }: Metadata, request: InspectRequest): Promise<StateFolder[]> {
  if (!loaded) return [];
  const byFolder = partsByFolder(tree);
  const folders: StateFolder[] = [];
  for (const rdd of loaded.rdds) {
    const path = placeOfRdd(rdd.uri, loaded.checkpointDir, tree)?.path;
    const parts = byFolder.get(path ?? '');
    const folder =
      path === undefined
        ? await outsideFolder(rdd, request)
        : { rdd, tree, path, name: path, exists: Boolean(parts ?? tree.entry(path)), parts: parts ?? [] };
    if (folder) folders.push(folder);
  }
  return folders;
}
