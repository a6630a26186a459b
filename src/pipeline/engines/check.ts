import { posix } from 'node:path';
import { listIfThere } from '../../stores/tree.ts';
import { inParallel } from '../../support/parallel.ts';
import { checksumMismatch, notFound } from '../../stores/failures.ts';
import { loadHadoopConfig } from '../../stores/hdfs/hadoop-config.ts';
import { fileChecksums } from '../../stores/hdfs/command/checksums.ts';
import { Dfs } from '../../stores/hdfs/command/dfs.ts';
import { blockSizeOf } from '../../stores/hdfs/write-settings.ts';
import { DEFAULT_CONCURRENCY, type Entry, type StoreOptions } from '../../stores/store.ts';
import { checksumOf } from '../../stores/hdfs/web/checksum.ts';
import type { Place } from '../session.ts';
import type { ClusterCopy } from './job.ts';

function pathIn({ location }: Place, { path }: Entry): string {
  return posix.join(location.path, path);
}

async function sizesIn({ location, store }: Place): Promise<Map<string, number>> {
  const entries = await listIfThere(store, location.path);
  return new Map(entries.filter(({ kind }) => kind === 'file').map(({ path, size }) => [path, size]));
}

export async function throwIfSourceVanished({ from, files }: ClusterCopy): Promise<void> {
  const present = await sizesIn(from);
  const gone = files.find(({ path }) => !present.has(path));
  if (gone)
    throw notFound(from.store.uri(pathIn(from, gone)), 'It was deleted during the copy. Run the command again.');
}

/** A job that ends well may still have skipped files or left parts of them. */
export async function checkCopy(copy: ClusterCopy, options: StoreOptions): Promise<void> {
  const { to, files } = copy;
  const sizes = await sizesIn(to);
  const wrong = files.find(({ path, size }) => sizes.get(path) !== size);
  if (wrong) {
    await throwIfSourceVanished(copy);
    const found = sizes.get(wrong.path);
    const held = found === undefined ? 'no file' : `${found} bytes`;
    throw checksumMismatch(to.store.uri(pathIn(to, wrong)), `${wrong.size} bytes`, held);
  }
  const leftovers = [...sizes.keys()].filter((path) => posix.basename(path).startsWith('.distcp.tmp.'));
  if (leftovers.length > 0) await to.store.remove(leftovers.map((path) => posix.join(to.location.path, path)));
  if (!copy.sizesOnly) await compareContent(copy, options);
}

/** HDFS gives its checksums without the bytes leaving the cluster. Any other end is read through this machine. */
async function compareContent({ from, to, files }: ClusterCopy, options: StoreOptions): Promise<void> {
  const blockSize = blockSizeOf(await loadHadoopConfig());
  const pathsIn = (end: Place, entries: readonly Entry[]): string[] => entries.map((file) => pathIn(end, file));
  const read = (end: Place, entries: readonly Entry[]): Promise<string[]> => {
    const paths = pathsIn(end, entries);
    end.store.expectReads?.(paths);
    return inParallel(paths, options.concurrency ?? DEFAULT_CONCURRENCY, async (path) =>
      checksumOf(await end.store.open(path), blockSize),
    );
  };
  const isHdfs = (end: Place): boolean => end.location.scheme === 'hdfs';
  const [sent = [], held = []] = await inParallel([from, to], 2, (end) =>
    isHdfs(end) ? fileChecksums(new Dfs(end.location, options), pathsIn(end, files)) : read(end, files),
  );

  // Another block size, erasure coding or encryption gives equal content another checksum. Reading it tells.
  const isDoubtful = (_: unknown, index: number): boolean => sent[index] === undefined || sent[index] !== held[index];
  const doubtful = files.filter(isDoubtful);
  const [source = [], copy = []] = await inParallel([from, to], 2, async (end) =>
    isHdfs(end) ? read(end, doubtful) : (end === from ? sent : held).filter(isDoubtful),
  );
  for (const [index, file] of doubtful.entries()) {
    const [expected = '', found = ''] = [source[index], copy[index]];
    if (expected !== found) throw checksumMismatch(to.store.uri(pathIn(to, file)), expected, found);
  }
}
